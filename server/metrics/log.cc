#include "server/metrics/log.h"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <atomic>
#include <chrono>
#include <nlohmann/json.hpp>
#include <thread>

namespace isvb::server {
namespace {

constexpr std::size_t kPendingRecords = 4096;
constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};

struct Output {
  std::shared_ptr<spdlog::details::thread_pool> writer;
  std::shared_ptr<spdlog::logger> logger;
};

// Never destroyed: gRPC's threads may log while the process exits.
std::atomic<const Output*> output = nullptr;

}  // namespace

void StartLogging(LogLevel level) {
  auto writer = std::make_shared<spdlog::details::thread_pool>(kPendingRecords, 1);
  auto logger = std::make_shared<spdlog::async_logger>(
      "isvb", std::make_shared<spdlog::sinks::stderr_sink_st>(), writer,
      spdlog::async_overflow_policy::overrun_oldest);
  logger->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%fZ","level":"%l",%v)",
                      spdlog::pattern_time_type::utc);
  logger->set_level(kLevels.at(static_cast<std::size_t>(level)));
  output = new Output{std::move(writer), std::move(logger)};
}

bool StopLogging() {
  const Output* started = output;
  if (!started) return true;
  // The queue is empty only once the writer has taken this flush, after every record before it.
  started->logger->set_level(spdlog::level::off);
  started->logger->flush();
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  while (started->writer->queue_size() > 0) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return true;
}

void Log(LogLevel level, std::string_view message, const LogFields& fields) {
  const Output* started = output;
  const auto severity = kLevels.at(static_cast<std::size_t>(level));
  if (!started || !started->logger->should_log(severity)) return;
  nlohmann::ordered_json record;
  record["message"] = message;
  for (const auto& field : fields) {
    std::visit([&](const auto& value) { record[std::string(field.first)] = value; }, field.second);
  }
  // ASCII only, so that users' text cannot steer a terminal. The pattern supplies the first brace.
  const std::string line = record.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
  started->logger->log(severity, spdlog::string_view_t(line.data() + 1, line.size() - 1));
}

}  // namespace isvb::server
