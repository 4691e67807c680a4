#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <thread>
#include <vector>

#include "isvb/context.h"

namespace isvb::core {

/// Starting a thread costs about as much as reading a megabyte.
inline constexpr std::size_t kValuesPerThread = std::size_t{1} << 20;

/// Items of work that each read `cost` values, and run best `together` at a time or more.
struct Items {
  std::size_t count = 0;
  std::size_t cost = 0;
  std::size_t together = 1;
};

/// Calls work(begin, end) on parts of [0, items.count), on several threads if that pays. A thread
/// takes its next part when it is free, so a slow or busy core holds up no other.
template <typename Work>
void Share(const Items& items, const Context& context, Work work) {
  const std::size_t threads =
      std::min<std::size_t>(context.threads, items.count * items.cost / kValuesPerThread);
  if (threads <= 1) return work(std::size_t{0}, items.count);
  const std::size_t parts =
      threads * std::clamp<std::size_t>(items.count / items.together / threads, 1, 64);
  std::atomic<std::size_t> next = 0;
  const auto take_parts = [&] {
    for (std::size_t part = next++; part < parts; part = next++) {
      work(items.count * part / parts, items.count * (part + 1) / parts);
    }
  };
  std::vector<std::jthread> helpers;
  helpers.reserve(threads - 1);
  while (helpers.size() < threads - 1) helpers.emplace_back(take_parts);
  take_parts();
}

}  // namespace isvb::core
