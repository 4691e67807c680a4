#pragma once

#include <cstdint>

namespace isvb::server {

inline constexpr std::uint64_t kMiB = std::uint64_t{1} << 20;
inline constexpr std::uint64_t kGiB = std::uint64_t{1} << 30;

/// What the server accepts. docs/limits.md explains each.
struct Limits {
  std::uint64_t max_table_bytes = 64 * kGiB;
  std::uint64_t max_columns = 10'000'000;
  std::uint64_t max_targets = 256;
  std::uint64_t max_draws = 1'000'000'000'000;
  std::uint64_t max_open_uploads = 64;
  std::uint64_t max_queue_depth = 1024;
  std::uint64_t max_tenant_storage_bytes = 1024 * kGiB;
  std::uint64_t max_tenant_fits = 256;
};

inline constexpr std::uint64_t kMaxNameBytes = 1024;
inline constexpr std::uint64_t kMaxMessageBytes = 16 * kMiB;
inline constexpr std::uint64_t kMaxReplicates = 10'000;
/// Replicates times targets: a calibration keeps an outcome for each.
inline constexpr std::uint64_t kMaxCalibrationOutcomes = 100'000;
inline constexpr std::uint64_t kMaxContrasts = 10'000;
/// Over all the estimates of one answer.
inline constexpr std::uint64_t kMaxDensityPoints = 1 << 20;
/// Each open call holds a thread.
inline constexpr std::uint64_t kMaxOpenCalls = 2048;
inline constexpr std::uint64_t kMaxTenantCalls = 512;

}  // namespace isvb::server
