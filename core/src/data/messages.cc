#include "data/messages.h"

#include <algorithm>
#include <array>
#include <charconv>

namespace isvb::core {

std::string Quoted(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  std::size_t length = std::min(text.size(), kLongest);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  std::string quoted = "\"";
  for (std::size_t i = 0; i < length; ++i) {
    auto byte = static_cast<unsigned char>(text[i]);
    // U+0080 to U+009F are control characters too.
    const bool wide_control =
        byte == 0xC2 && i + 1 < length && static_cast<unsigned char>(text[i + 1]) < 0xA0;
    if (wide_control) byte = static_cast<unsigned char>(text[++i]);
    if (wide_control || byte < 0x20 || byte == 0x7F) {
      constexpr std::string_view kDigits = "0123456789abcdef";
      quoted += {'\\', 'x', kDigits[byte / 16], kDigits[byte % 16]};
    } else {
      if (byte == '"' || byte == '\\') quoted += '\\';
      quoted += text[i];
    }
  }
  return quoted + (length < text.size() ? "...\"" : "\"");
}

std::string QuotedList(std::span<const std::string> names) {
  const std::size_t shown = names.size() > 6 ? 5 : names.size();
  std::string list;
  for (std::size_t i = 0; i < shown; ++i) {
    if (i > 0) list += i + 1 == names.size() ? " and " : ", ";
    list += Quoted(names[i]);
  }
  if (shown < names.size()) list += " and " + std::to_string(names.size() - shown) + " more";
  return list;
}

std::string Brief(double value, int digits) {
  std::array<char, 32> text{};
  const auto result = std::to_chars(text.data(), text.data() + text.size(), value,
                                    std::chars_format::general, digits);
  return {text.data(), result.ptr};
}

Warning MakeWarning(std::string code, std::string message, std::vector<std::string> columns) {
  columns.resize(std::min<std::size_t>(columns.size(), 20));
  return {std::move(code), std::move(message), std::move(columns)};
}

}  // namespace isvb::core
