#pragma once

#include <cstdint>
#include <future>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/config/limits.h"
#include "server/digest.h"
#include "server/errors.h"
#include "server/store/store.h"

namespace isvb::server {

/// Throw InvalidInput or OverLimit. They serve uploads and inline tables alike.
void CheckShape(TableShape shape, const Limits& limits);
void CheckColumnName(std::string_view name, std::size_t index);
/// Throws InvalidInput, naming `field`, unless `id` has the form of a dataset id.
void CheckDatasetId(std::string_view id, std::string_view field);

/// One table on its way into the store: Begin, AddName for each column, AddValues, Finish. Any
/// other order is an InvalidInput. Values are hashed and written as they arrive, straight into the
/// table's final memory. An upload that is destroyed unfinished leaves nothing behind.
class Upload {
 public:
  /// Throws Busy if the tenant has too many open.
  Upload(Store& store, std::string tenant, Poll poll);
  Upload(Upload&&) = delete;
  ~Upload();

  /// Checks every limit and reserves the memory. `id` is what the content must hash to, or empty.
  void Begin(TableShape shape, const std::string& id);
  void AddName(std::string name);
  void AddValues(std::string_view bytes);
  DatasetInfo Finish();

 private:
  void RequireHeader() const;
  void StartValues();
  [[nodiscard]] std::span<char> ValueBytes() const;
  std::string_view TakeUnwritten();
  void OnDisk(const std::function<void(DataDir&)>& write);

  Store& store_;
  const std::string tenant_;
  const Poll poll_;
  TableShape shape_;
  std::string expected_id_;
  std::uint64_t claimed_bytes_ = 0;  // Of the tenant's storage.
  TablePool::Reservation memory_;
  std::vector<std::string> names_;
  std::uint64_t unreserved_name_bytes_ = 0;
  std::optional<Sha256> hash_;
  std::shared_ptr<double> values_;
  std::uint64_t received_bytes_ = 0;
  std::uint64_t written_bytes_ = 0;
  std::unique_ptr<PendingFile> file_;
  std::future<void> helper_;
};

}  // namespace isvb::server
