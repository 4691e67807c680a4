// The reader's inner loop: parsing a number without first cutting out its cell.
#pragma once

#include <fast_float/fast_float.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include "table/cells.h"
#include "table/fields.h"

namespace isvb::internal {

/// Parses the numbers of one record.
class InPlaceParser {
 public:
  explicit InPlaceParser(char decimal) : decimal_(decimal) {}

  /// If the next cell is a plain finite number, which nearly all are, moves past it.
  [[gnu::always_inline]] std::optional<double> Parse(FieldCursor& cursor) {
    const char* start = cursor.position();
    const char* end = cursor.end();
    if (start == end) return std::nullopt;
    // Signs are random, so a branch on them would be mispredicted half of the time.
    const bool quoted = *start == '"';
    start += quoted;
    const bool negative = start != end && *start == '-';
    start += negative;
    double value = 0;
    const char* stop = last_was_short_ ? ParseShort(start, end, value) : nullptr;
    if (stop == nullptr) stop = ParseAny(start, end, value);
    if (stop == nullptr || (quoted && (stop == end || *stop != '"'))) return std::nullopt;
    if (!cursor.SkipTo(stop + quoted)) return std::nullopt;
    return value * (1 - 2 * static_cast<int>(negative));
  }

 private:
  static constexpr std::array<double, 10> kPowers = {1,   1e1, 1e2, 1e3, 1e4,
                                                     1e5, 1e6, 1e7, 1e8, 1e9};

  // These two take a number without a sign, and return its end or null.

  /// A few digits and no exponent. The digits and their power of ten are both exact doubles, so one
  /// division rounds correctly.
  [[gnu::always_inline]] const char* ParseShort(const char* start, const char* end,
                                                double& value) const {
    const char* limit = end - start > std::ssize(kPowers) ? start + kPowers.size() : end;
    const char* at = start;
    std::int64_t digits = 0;
    for (; at != limit && IsDigit(*at); ++at) digits = 10 * digits + (*at - '0');
    const bool has_digits = at != start;
    std::ptrdiff_t places = 0;
    if (at != limit && *at == decimal_) {
      for (++at; at != limit && IsDigit(*at); ++at, ++places) digits = 10 * digits + (*at - '0');
    }
    if (!has_digits && places == 0) return nullptr;
    if (at != end && (at == limit || *at == 'e' || *at == 'E')) return nullptr;
    value = static_cast<double>(digits);
    if (places > 0) value /= kPowers[places];
    return at;
  }

  [[gnu::always_inline]] const char* ParseAny(const char* start, const char* end, double& value) {
    if (start == end || !(IsDigit(*start) || *start == decimal_)) return nullptr;
    const auto result = fast_float::from_chars_advanced(
        start, end, value, fast_float::parse_options(fast_float::general, decimal_));
    last_was_short_ = result.ptr - start < std::ssize(kPowers);
    return result.ec == std::errc() && std::isfinite(value) ? result.ptr : nullptr;
  }

  char decimal_;
  /// Neighbours tend to be alike, and a long number would be scanned twice.
  bool last_was_short_ = true;
};

}  // namespace isvb::internal
