#pragma once

#include <cstddef>
#include <functional>

namespace isvb::internal {

/// Cuts [0, count) into ranges and gives each to `work` on a thread of its own. `bytes` is roughly
/// the input of the whole job: a small one stays on the caller's thread. If several ranges throw,
/// the first one's exception is passed on, so errors do not depend on the number of threads.
void InRanges(std::ptrdiff_t count, std::size_t bytes,
              const std::function<void(std::ptrdiff_t first, std::ptrdiff_t end)>& work);

}  // namespace isvb::internal
