// Finding the columns that a user means.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "isvb/client/table.h"

namespace isvb::internal {

/// Looks names up: an exact match first, then a unique loose one. The names must outlive it.
class NameIndex {
 public:
  explicit NameIndex(std::vector<std::string_view> names);

  /// Throws if there is no exact match and several loose ones.
  std::optional<std::size_t> Find(std::string_view name);

  /// Throws, with the nearest names, if there is no match. `role` is "target", say.
  std::size_t Require(std::string_view name, std::string_view role);

  /// Splits each item at its commas, unless it is a name as it stands.
  std::vector<std::string> Split(const std::vector<std::string>& items);

  std::string_view name(std::size_t index) const { return names_[index]; }

 private:
  std::vector<std::string_view> names_;
  std::unordered_map<std::string_view, std::size_t> exact_;
  /// Filled at the first miss.
  std::unordered_multimap<std::string, std::size_t> loose_;
};

/// Turns what a user calls the columns of a table into the names that were uploaded.
class ColumnResolver {
 public:
  explicit ColumnResolver(const Table& table);

  /// A factor gives all its indicators. A column that was set aside is an error.
  std::vector<std::string> Columns(const std::vector<std::string>& names, std::string_view role);

  /// The same, but a column that was set aside gives nothing.
  std::vector<std::string> Excluded(const std::vector<std::string>& names);

  std::string Response(std::string_view name);

 private:
  std::vector<std::string> Expand(std::string_view name, std::string_view role) const;

  const Table& table_;
  NameIndex index_;
};

}  // namespace isvb::internal
