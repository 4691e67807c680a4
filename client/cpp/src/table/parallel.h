#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

namespace isvb::internal {

/// Cuts [0, count) into ranges and gives each to `work`, on several threads. `bytes` is roughly
/// the input of the whole job: a small one stays on the caller's thread. If several ranges throw,
/// the first one's exception is passed on, so errors do not depend on the number of threads.
void InRanges(std::ptrdiff_t count, std::size_t bytes,
              const std::function<void(std::ptrdiff_t first, std::ptrdiff_t end)>& work);

/// Whether `test` holds for some piece of the text, however it is cut. Pieces fit in the cache.
bool AnyPiece(std::string_view text, const std::function<bool(std::string_view)>& test);

}  // namespace isvb::internal
