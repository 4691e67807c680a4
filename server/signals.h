#pragma once

#include <chrono>
#include <cstdint>

namespace isvb::server {

/// What the outside asks of the process. Make it before any thread starts, so that no thread
/// receives the signals.
class Signals {
 public:
  enum class Event : std::uint8_t { kNone, kReload, kStop };

  /// With a `parent_pid` other than 0, that process's end is a kStop, and the terminal's keys,
  /// which are meant for it, are ignored.
  explicit Signals(int parent_pid);
  Signals(Signals&&) = delete;
  ~Signals();

  [[nodiscard]] Event Wait(std::chrono::milliseconds timeout) const;

 private:
  [[nodiscard]] bool ParentHasEnded() const;

  const int parent_pid_;
  const bool is_child_;
  int signals_ = -1;
  int parent_ = -1;
};

}  // namespace isvb::server
