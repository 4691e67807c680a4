#include "server/store/format.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <utility>

#include "isvb/errors.h"
#include "server/store/values.h"

namespace isvb::server {
namespace {

constexpr std::string_view kDatasetMagic = "ISVBDATA";
constexpr std::string_view kFitMagic = "ISVB-FIT";
constexpr std::uint32_t kFormatVersion = 1;
constexpr std::size_t kPreambleBytes = 16;
constexpr std::size_t kDatasetHeaderBytes = 48;
// Small enough to be hashed while it is still in the processor's cache.
constexpr std::size_t kReadBlockBytes = 256 << 10;

std::uint32_t Crc32(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

template <typename Number>
void Append(std::string& out, Number number) {
  out.append(reinterpret_cast<const char*>(&number), sizeof number);
}

void AppendSized(std::string& out, std::string_view bytes) {
  Append<std::uint64_t>(out, bytes.size());
  out += bytes;
}

std::string_view TakeBytes(std::string_view& in, std::uint64_t count) {
  if (count > in.size()) throw Damaged("it is cut short");
  const std::string_view taken = in.substr(0, count);
  in.remove_prefix(count);
  return taken;
}

template <typename Number>
Number Take(std::string_view& in) {
  Number number{};
  TakeBytes(in, sizeof number).copy(reinterpret_cast<char*>(&number), sizeof number);
  return number;
}

std::string_view TakeSized(std::string_view& in) { return TakeBytes(in, Take<std::uint64_t>(in)); }

std::string Preamble(std::string_view magic) {
  std::string out(magic);
  Append(out, kFormatVersion);
  Append(out, Crc32(out));
  return out;
}

// The preamble has a checksum of its own, to tell a later version from a damaged version number.
void TakePreamble(std::string_view& in, std::string_view magic) {
  const std::uint32_t checksum = Crc32(in.substr(0, kPreambleBytes - sizeof(std::uint32_t)));
  const bool known_kind = TakeBytes(in, magic.size()) == magic;
  const auto version = Take<std::uint32_t>(in);
  if (!known_kind || Take<std::uint32_t>(in) != checksum) throw Damaged("its preamble is wrong");
  if (version != kFormatVersion) {
    throw UnknownFormat(
        fmt::format("the stored file has format version {}, and this server reads version {}. "
                    "Upgrade the server.",
                    version, kFormatVersion));
  }
}

std::vector<std::string> DecodeNames(std::string_view in, std::uint64_t columns) {
  std::vector<std::string> names(columns);
  for (std::string& name : names) name = TakeSized(in);
  if (!in.empty()) throw Damaged("it has more names than columns");
  return names;
}

std::string FitIdentity(const FitKey& key) { return key.dataset.id + key.model; }

}  // namespace

std::string EncodeNames(std::span<const std::string> names) {
  std::string out;
  for (const std::string& name : names) AppendSized(out, name);
  return out;
}

Sha256 StartDatasetId(TableShape shape, std::string_view encoded_names) {
  std::string start = "isvb-dataset-v1\n";
  Append(start, shape.rows);
  Append(start, shape.columns);
  Sha256 hash;
  hash.Add(start);
  hash.Add(encoded_names);
  return hash;
}

std::string EncodeDatasetHeader(TableShape shape, std::string_view encoded_names) {
  std::string out = Preamble(kDatasetMagic);
  Append(out, shape.rows);
  Append(out, shape.columns);
  Append<std::uint64_t>(out, encoded_names.size());
  Append(out, Crc32(encoded_names));
  Append(out, Crc32(out));
  return out;
}

DatasetReader::DatasetReader(File& file) : file_(file) {
  std::string header(kDatasetHeaderBytes, '\0');
  header.resize(file_.Read(header));
  std::string_view in = header;
  const std::uint32_t checksum = Crc32(in.substr(0, kDatasetHeaderBytes - sizeof(std::uint32_t)));
  TakePreamble(in, kDatasetMagic);
  shape_.rows = Take<std::uint64_t>(in);
  shape_.columns = Take<std::uint64_t>(in);
  encoded_name_bytes_ = Take<std::uint64_t>(in);
  names_checksum_ = Take<std::uint32_t>(in);
  if (Take<std::uint32_t>(in) != checksum) throw Damaged("its header fails its checksum");

  // Divisions come first, so that no product overflows.
  const std::uint64_t size = file_.Size();
  if (shape_.rows == 0 || shape_.columns == 0 || encoded_name_bytes_ > size ||
      shape_.columns > encoded_name_bytes_ / sizeof(std::uint64_t) ||
      shape_.rows > size / sizeof(double) / shape_.columns ||
      kDatasetHeaderBytes + encoded_name_bytes_ + shape_.ValueBytes() != size) {
    throw Damaged("its size does not match its header");
  }
}

std::string DatasetReader::ReadEncodedNames() {
  std::string names(encoded_name_bytes_, '\0');
  if (file_.Read(names) != names.size() || Crc32(names) != names_checksum_) {
    throw Damaged("its names fail their checksum");
  }
  return names;
}

std::vector<std::string> DatasetReader::ReadNames() {
  return DecodeNames(ReadEncodedNames(), shape_.columns);
}

core::Dataset DatasetReader::ReadDataset(std::string_view id, const Poll& poll) {
  const std::string encoded_names = ReadEncodedNames();
  std::vector<std::string> names = DecodeNames(encoded_names, shape_.columns);
  Sha256 hash = StartDatasetId(shape_, encoded_names);
  const std::shared_ptr<double> values = AllocateValues(shape_.rows * shape_.columns);
  for (auto rest = AsBytes(values.get(), shape_.rows * shape_.columns); !rest.empty();) {
    poll();
    const std::span<char> block = rest.first(std::min(rest.size(), kReadBlockBytes));
    if (file_.Read(block) != block.size()) throw Damaged("it is cut short");
    hash.Add({block.data(), block.size()});
    rest = rest.subspan(block.size());
  }
  if (hash.Finish() != id) throw Damaged("its content does not have its id");
  try {
    return {std::move(names), shape_.rows, values};
  } catch (const core::InvalidInput& error) {
    throw Damaged(error.what());
  }
}

std::string FitFileName(const FitKey& key) { return Sha256Hex(FitIdentity(key)) + ".fit"; }

std::string EncodeFitFile(const FitKey& key, const core::Fit& fit) {
  std::string out = Preamble(kFitMagic);
  AppendSized(out, FitIdentity(key));
  AppendSized(out, fit.Encode());
  out += Sha256Hex(out);
  return out;
}

core::Fit DecodeFitFile(const FitKey& key, std::string_view bytes) {
  std::string_view in = bytes;
  TakePreamble(in, kFitMagic);
  const std::string_view identity = TakeSized(in);
  const std::string_view encoded = TakeSized(in);
  if (in != Sha256Hex(bytes.substr(0, bytes.size() - in.size()))) {
    throw Damaged("it fails its checksum");
  }
  if (identity != FitIdentity(key)) throw Damaged("it holds another fit");
  try {
    return core::Fit::Decode(encoded);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {  // Absurd numbers can also fail in the numeric libraries.
    throw Damaged(error.what());
  }
}

}  // namespace isvb::server
