// What a cell's text means.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "isvb/client/error.h"
#include "table/fields.h"

namespace isvb::internal {

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }

bool IsMissing(std::string_view cell);

/// TRUE or FALSE, in any case.
std::optional<bool> ParseBoolean(std::string_view cell);

/// A number with the given decimal mark and, if any, well-placed thousands separators. It may be
/// infinite, but is never NaN.
std::optional<double> ParseNumber(std::string_view cell, char decimal);

/// A number under either decimal mark.
bool IsNumber(std::string_view cell);

/// For a number with signs or a unit around it, such as "$5", "(1.2)" or "170 cm": what follows
/// the digits, which may be nothing.
std::optional<std::string_view> UnitOf(std::string_view cell);

/// The decimal mark of the cells that can be read in one way only. Throws if there are none, and
/// others such as "1,234" leave a real doubt. A slight doubt gets a note. There must be a record.
char DetectDecimal(std::span<const Record> records, char separator, std::vector<Warning>& notes);

}  // namespace isvb::internal
