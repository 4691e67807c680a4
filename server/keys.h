#pragma once

#include <compare>
#include <string>

namespace isvb::server {

/// Names a dataset. Nothing is shared between tenants, not even equal tables, so that none can
/// detect what another holds. Both parts are checked on arrival, and are safe as file names.
struct DatasetKey {
  std::string tenant;
  std::string id;

  auto operator<=>(const DatasetKey&) const = default;
};

struct FitKey {
  DatasetKey dataset;
  /// From core::CacheKey.
  std::string model;

  auto operator<=>(const FitKey&) const = default;
};

}  // namespace isvb::server
