#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>

namespace isvb::server {

struct Resources {
  std::size_t cores = 1;
  std::uint64_t memory_bytes = 0;
};

/// The cores that this process may run on, and the machine's memory.
Resources MachineResources();

/// Lowers `machine` to the limits of this process's control groups (v1 or v2) and their ancestors.
/// `root` is where proc/ and sys/ are found.
Resources WithinContainer(Resources machine, const std::filesystem::path& root = "/");

}  // namespace isvb::server
