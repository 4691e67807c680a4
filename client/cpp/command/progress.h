#pragma once

#include <chrono>
#include <cstdint>

namespace isvb::command {

/// A bar on standard error, if that is a terminal. It is erased at the end, and on Ctrl-C.
class ProgressBar {
 public:
  explicit ProgressBar(const char* unit);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void Update(std::uint64_t done, std::uint64_t total);

 private:
  using Clock = std::chrono::steady_clock;

  const char* unit_;
  bool enabled_;
  bool shown_ = false;
  Clock::time_point start_ = Clock::now();
  Clock::time_point next_;
};

}  // namespace isvb::command
