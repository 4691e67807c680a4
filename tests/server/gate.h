#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "isvb/context.h"

namespace isvb::server {

/// The test runner's time limit ends a wait for what never comes.
template <typename Condition>
void Await(Condition condition) {
  while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

/// Holds work on its worker until the test opens the gate or the work is cancelled.
class Gate {
 public:
  void Pass(const core::Context& context) {
    ++arrivals_;
    Await([&] { return open_ || context.cancelled(); });
    context.ThrowIfCancelled();
  }
  void Open() { open_ = true; }
  void AwaitArrivals(int count) const {
    Await([&] { return arrivals_ >= count; });
  }
  [[nodiscard]] int arrivals() const { return arrivals_; }

 private:
  std::atomic<int> arrivals_ = 0;
  std::atomic<bool> open_ = false;
};

}  // namespace isvb::server
