#pragma once

#include <span>
#include <string>

#include "isvb/errors.h"
#include "isvb/summary.h"

namespace isvb::core {

/// `"a", "b" and "c"`, or `"a", ..., "e" and 12 more`: short enough for an error message.
std::string QuotedList(std::span<const std::string> names);

/// A number with a few significant digits.
std::string Brief(double value, int digits = 4);

/// A warning that keeps the first of its columns only.
Warning MakeWarning(std::string code, std::string message, std::vector<std::string> columns = {});

}  // namespace isvb::core
