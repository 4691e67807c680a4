#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace isvb::server {

enum class LogLevel : std::uint8_t { kDebug, kInfo, kWarning, kError };

using LogFields = std::vector<
    std::pair<std::string_view, std::variant<std::string, std::uint64_t, double, bool>>>;

/// Sends records of `level` and above to stderr, one JSON object a line, from a thread of its own:
/// a reader that falls behind loses the oldest records, and never holds up a request. Before this,
/// nothing is logged.
void StartLogging(LogLevel level);

/// Writes what is pending. False if stderr would not take it within a second.
bool StopLogging();

void Log(LogLevel level, std::string_view message, const LogFields& fields = {});

}  // namespace isvb::server
