#include "table/parallel.h"

#include <sched.h>

#include <algorithm>
#include <future>
#include <vector>

namespace isvb::internal {

void InRanges(std::ptrdiff_t count, std::size_t bytes,
              const std::function<void(std::ptrdiff_t first, std::ptrdiff_t end)>& work) {
  constexpr std::size_t kBytesPerThread = 1 << 20;
  constexpr std::ptrdiff_t kMaxThreads = 8;
  auto threads = std::min<std::ptrdiff_t>(std::min(count, kMaxThreads), bytes / kBytesPerThread);
  if (cpu_set_t cores; threads > 1 && sched_getaffinity(0, sizeof cores, &cores) == 0) {
    threads = std::min<std::ptrdiff_t>(threads, CPU_COUNT(&cores));
  }
  threads = std::max<std::ptrdiff_t>(threads, 1);
  std::vector<std::future<void>> others;
  for (std::ptrdiff_t t = 1; t < threads; ++t) {
    others.push_back(std::async(work, count * t / threads, count * (t + 1) / threads));
  }
  work(0, count / threads);
  for (std::future<void>& other : others) other.get();
}

}  // namespace isvb::internal
