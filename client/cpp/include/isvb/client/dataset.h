#pragma once

#include <memory>
#include <vector>

#include "isvb/client/fit.h"
#include "isvb/client/options.h"
#include "isvb/client/results.h"
#include "isvb/client/table.h"

namespace isvb {

namespace internal {
class RemoteTable;
}  // namespace internal

/// A table on the server. It keeps the table, to upload it again should the server lose it.
/// Copies are cheap, and may be used from several threads.
class Dataset {
 public:
  const DatasetInfo& info() const;
  const std::string& id() const { return info().id; }

  /// It has names but no values if the dataset was opened by its id.
  const Table& table() const;

  isvb::Fit Fit(const Model& model, const Query& query = {}) const;

  /// Makes each of the model's targets the only target in turn. Without targets, it takes every
  /// column that is not the response, a forced control or excluded.
  std::vector<ScanRow> Scan(const Model& model = {}, const ScanOptions& options = {}) const;

  /// Measures each method's coverage on these columns, with simulated responses.
  Calibration Calibrate(const Model& model, const CalibrateOptions& options = {}) const;

 private:
  friend class Client;
  explicit Dataset(std::shared_ptr<const internal::RemoteTable> remote);

  std::shared_ptr<const internal::RemoteTable> remote_;
};

}  // namespace isvb
