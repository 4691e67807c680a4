#pragma once

#include <bit>
#include <cstddef>
#include <memory>
#include <span>

namespace isvb::server {

static_assert(std::endian::native == std::endian::little,
              "doubles and counts are copied to and from the wire and the disk as they are");

/// Room for a table's values, not initialised, and aligned for vector loads. Large blocks come
/// straight from the kernel in huge pages, which fill several times faster, take memory only as
/// they are written, and go back to the system when freed. Throws std::bad_alloc.
std::shared_ptr<double> AllocateValues(std::size_t count);

/// Has the kernel provide the pages now, instead of at their first write. Keeps their content.
void Prefault(std::span<char> bytes);

inline std::span<char> AsBytes(double* values, std::size_t count) {
  return {reinterpret_cast<char*>(values), count * sizeof(double)};
}

}  // namespace isvb::server
