// What a column with text in it is.
#pragma once

#include <string>
#include <vector>

#include "table/columns.h"

namespace isvb::internal {

struct TextColumn {
  enum class Kind { kBoolean, kFactor, kLabels };
  static constexpr int kMissing = -1;

  Kind kind = Kind::kFactor;
  /// Sorted by their bytes. FALSE and TRUE for kBoolean; none for kLabels.
  std::vector<std::string> levels;
  /// Each row's level, or kMissing.
  std::vector<int> codes;
};

/// Throws if the column is meant to hold numbers, unless `is_declared_factor`.
TextColumn ReadTextColumn(const SourceColumn& source, const std::vector<Field>& cells,
                          bool is_declared_factor);

/// Whether every cell is TRUE or FALSE.
bool AreBooleans(const std::vector<Field>& cells);

}  // namespace isvb::internal
