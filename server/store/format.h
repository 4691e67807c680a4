#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "isvb/dataset.h"
#include "isvb/fit.h"
#include "server/digest.h"
#include "server/errors.h"
#include "server/keys.h"
#include "server/store/file.h"

// The stored files, as docs/storage.md lays them out. Readers throw Damaged or UnknownFormat, and
// never allocate more than a small multiple of the file's size.

namespace isvb::server {

struct TableShape {
  std::uint64_t rows = 0;
  std::uint64_t columns = 0;

  [[nodiscard]] std::uint64_t ValueBytes() const { return rows * columns * sizeof(double); }
};

/// Each name's length and bytes: a part of both a dataset's id and its file.
std::string EncodeNames(std::span<const std::string> names);

/// A hash that gives the dataset's id once the values are added.
Sha256 StartDatasetId(TableShape shape, std::string_view encoded_names);

/// The start of a dataset's file. The encoded names and the values follow it.
std::string EncodeDatasetHeader(TableShape shape, std::string_view encoded_names);

/// Reads a dataset's file. The header, the names and the values each have a check, so describing a
/// table does not cost reading it. Call one of the Read methods, once.
class DatasetReader {
 public:
  /// Reads the header.
  explicit DatasetReader(File& file);

  [[nodiscard]] TableShape shape() const { return shape_; }
  [[nodiscard]] std::uint64_t encoded_name_bytes() const { return encoded_name_bytes_; }

  std::vector<std::string> ReadNames();
  /// Checks that the content has the id `id`.
  core::Dataset ReadDataset(std::string_view id, const Poll& poll);

 private:
  std::string ReadEncodedNames();

  File& file_;
  TableShape shape_;
  std::uint64_t encoded_name_bytes_ = 0;
  std::uint32_t names_checksum_ = 0;
};

std::string FitFileName(const FitKey& key);
std::string EncodeFitFile(const FitKey& key, const core::Fit& fit);
/// Checks that the file is the fit of `key`, whose tenant is not recorded.
core::Fit DecodeFitFile(const FitKey& key, std::string_view bytes);

}  // namespace isvb::server
