#include "server/store/upload.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <system_error>
#include <unordered_map>
#include <utility>

#include "isvb/errors.h"
#include "server/store/values.h"

namespace isvb::server {
namespace {

using core::InvalidInput;
using core::Quoted;

// Long enough for short fits to let go of their tables, and short enough to be a quick refusal.
constexpr auto kMemoryPatience = std::chrono::milliseconds(250);
constexpr std::uint64_t kBlockBytes = 16 * kMiB;

// The core checks this too, but only once all the values have been sent.
void CheckDistinct(const std::vector<std::string>& names) {
  std::unordered_map<std::string_view, std::size_t> seen(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (const auto [first, added] = seen.emplace(names[i], i); !added) {
      throw InvalidInput(fmt::format("columns {} and {} are both named {}. Rename one.",
                                     first->second + 1, i + 1, Quoted(names[i])));
    }
  }
}

}  // namespace

void CheckShape(TableShape shape, const Limits& limits) {
  if (shape.rows == 0 || shape.columns == 0) {
    throw InvalidInput(fmt::format("the table is empty: it has {} rows and {} columns", shape.rows,
                                   shape.columns));
  }
  if (shape.columns > limits.max_columns) {
    throw OverLimit(fmt::format(
        "the table has {} columns, and the limit is {} (--max-columns). Leave some out.",
        shape.columns, limits.max_columns));
  }
  if (shape.rows > limits.max_table_bytes / sizeof(double) / shape.columns) {
    throw OverLimit(
        fmt::format("a table of {} rows and {} columns is over the limit of {} (--max-table-size, "
                    "--memory). Use fewer rows or columns, or a larger server.",
                    shape.rows, shape.columns, FormatBytes(limits.max_table_bytes)));
  }
}

void CheckColumnName(std::string_view name, std::size_t index) {
  if (name.empty()) throw InvalidInput(fmt::format("column {} has no name", index + 1));
  if (name.size() > kMaxNameBytes) {
    throw InvalidInput(
        fmt::format("the name of column {}, {}, has {} bytes, and the limit is {}. Shorten it.",
                    index + 1, Quoted(name), name.size(), kMaxNameBytes));
  }
}

void CheckDatasetId(std::string_view id, std::string_view field) {
  if (IsSha256Hex(id)) return;
  throw InvalidInput(fmt::format(
      "{} must be the 64 lower-case hex digits that the server gave, not {}", field, Quoted(id)));
}

Upload::Upload(Store& store, std::string tenant, Poll poll)
    : store_(store), tenant_(std::move(tenant)), poll_(std::move(poll)), memory_(store.pool_) {
  const std::lock_guard lock(store_.mutex_);
  std::uint64_t& open = store_.uploads_[tenant_].count;
  if (open >= store_.options_.limits.max_open_uploads) {
    throw Busy(fmt::format(
        "you have {} uploads open, which is the limit (--max-open-uploads). Try again when one "
        "ends.",
        open));
  }
  ++open;
}

Upload::~Upload() {
  if (helper_.valid()) helper_.wait();
  file_.reset();
  const std::lock_guard lock(store_.mutex_);
  Store::OpenUploads& open = store_.uploads_[tenant_];
  --open.count;
  open.bytes -= claimed_bytes_;
}

void Upload::Begin(TableShape shape, const std::string& id) {
  if (shape_.rows != 0) throw InvalidInput("the upload has a second header. Send only one.");
  CheckShape(shape, store_.options_.limits);
  if (!id.empty()) CheckDatasetId(id, "header.id");
  // Sending a stored table again takes no more room.
  if (id.empty() || !store_.Holds({tenant_, id})) {
    std::unique_lock lock(store_.mutex_);
    claimed_bytes_ = shape.ValueBytes();
    const std::uint64_t pending = store_.uploads_[tenant_].bytes += claimed_bytes_;
    lock.unlock();
    store_.CheckQuota(tenant_, claimed_bytes_, pending);
  }
  memory_.Grow(TableFootprint(shape, 0), kMemoryPatience, poll_);
  shape_ = shape;
  expected_id_ = id;
}

void Upload::RequireHeader() const {
  if (shape_.rows == 0) throw InvalidInput("the upload must begin with its header");
}

void Upload::AddName(std::string name) {
  RequireHeader();
  if (names_.size() == shape_.columns) {
    throw InvalidInput(fmt::format(
        "the upload has more names than the {} columns that its header declares", shape_.columns));
  }
  CheckColumnName(name, names_.size());
  unreserved_name_bytes_ += name.size();
  names_.push_back(std::move(name));
  if (unreserved_name_bytes_ >= kMiB || names_.size() == shape_.columns) {
    memory_.Grow(std::exchange(unreserved_name_bytes_, 0), kMemoryPatience, poll_);
  }
  if (names_.size() == shape_.columns) StartValues();
}

void Upload::StartValues() {
  CheckDistinct(names_);
  const std::string encoded_names = EncodeNames(names_);
  OnDisk([&](DataDir& data_dir) {
    const std::string header = EncodeDatasetHeader(shape_, encoded_names);
    file_ = data_dir.NewFile();
    file_->file().Allocate(header.size() + encoded_names.size() + shape_.ValueBytes());
    file_->file().Write(header);
    file_->file().Write(encoded_names);
  });
  hash_ = StartDatasetId(shape_, encoded_names);
  values_ = AllocateValues(shape_.rows * shape_.columns);
}

void Upload::AddValues(std::string_view bytes) {
  RequireHeader();
  if (!values_) {
    throw InvalidInput(
        fmt::format("the header declares {} columns, but only {} names came before the values",
                    shape_.columns, names_.size()));
  }
  if (bytes.size() > shape_.ValueBytes() - received_bytes_) {
    throw InvalidInput(
        fmt::format("the upload has more values than the {} rows and {} columns of its header",
                    shape_.rows, shape_.columns));
  }
  if (bytes.empty()) return;
  std::memcpy(&ValueBytes()[received_bytes_], bytes.data(), bytes.size());
  received_bytes_ += bytes.size();
  hash_->Add(bytes);
  if (received_bytes_ - written_bytes_ < kBlockBytes) return;

  // The kernel's share of the work costs as much as receiving and hashing, so it runs beside them.
  const std::span<char> ahead = ValueBytes().subspan(received_bytes_);
  if (helper_.valid()) helper_.get();
  helper_ = std::async(std::launch::async, [this, ahead, block = TakeUnwritten()] {
    Prefault(ahead.first(std::min(ahead.size(), 2 * kBlockBytes)));
    OnDisk([&](DataDir&) {
      file_->file().Write(block);
      file_->file().StartSync();
    });
  });
}

std::span<char> Upload::ValueBytes() const {
  return AsBytes(values_.get(), shape_.rows * shape_.columns);
}

std::string_view Upload::TakeUnwritten() {
  const std::uint64_t start = std::exchange(written_bytes_, received_bytes_);
  return {ValueBytes().data() + start, received_bytes_ - start};
}

DatasetInfo Upload::Finish() {
  RequireHeader();
  if (!values_) {
    throw InvalidInput(fmt::format("the upload is truncated: it ended after {} of {} column names",
                                   names_.size(), shape_.columns));
  }
  if (received_bytes_ < shape_.ValueBytes()) {
    const std::uint64_t cell = received_bytes_ / sizeof(double);
    throw InvalidInput(fmt::format(
        "the upload is truncated: it ended at row {} of column {}, after {} of the {} bytes that "
        "{} rows and {} columns take. Send it again.",
        cell % shape_.rows + 1, Quoted(names_[cell / shape_.rows]), received_bytes_,
        shape_.ValueBytes(), shape_.rows, shape_.columns));
  }
  const DatasetKey key{tenant_, hash_->Finish()};
  if (!expected_id_.empty() && key.id != expected_id_) {
    throw InvalidInput(
        fmt::format("header.id is {}, but the content has the id {}. Did the table change while "
                    "it was being sent?",
                    expected_id_, key.id));
  }
  core::Dataset dataset(std::move(names_), shape_.rows, values_);
  if (helper_.valid()) helper_.get();
  OnDisk([&](DataDir& data_dir) {
    file_->file().Write(TakeUnwritten());
    data_dir.Commit(key, *file_);
  });
  store_.pool_.Insert(key, std::move(dataset), std::move(memory_));
  return {key.id, shape_};
}

void Upload::OnDisk(const std::function<void(DataDir&)>& write) {
  DataDir* data_dir = store_.data_dir();
  if (!data_dir) return;
  try {
    write(*data_dir);
  } catch (const std::system_error& error) {
    data_dir->ReportWriteFailure(error);
    throw;
  }
}

}  // namespace isvb::server
