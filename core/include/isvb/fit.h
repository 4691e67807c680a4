#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "isvb/context.h"
#include "isvb/dataset.h"
#include "isvb/model.h"
#include "isvb/query.h"
#include "isvb/summary.h"

namespace isvb::core {

struct FitRecord;

/// Fills `out` (a multiple of k long) with draws `first`, `first + 1`, ..., draw after draw.
/// Thread-safe, and independent of the fit's lifetime.
using Sampler = std::function<void(std::uint64_t seed, std::uint64_t first, std::span<double> out)>;

/// A fitted posterior of size O(pk). Immutable and cheap to copy; answers without its dataset.
class Fit {
 public:
  /// With `started`, the record's time is replaced by that from then until the fit can answer.
  explicit Fit(FitRecord record, std::optional<std::chrono::steady_clock::time_point> started = {});

  [[nodiscard]] Summary Summarize(const Query& query, const Context& context = {}) const;
  /// Reads the query's `targets`, `prior` and `fix_nuisance`.
  [[nodiscard]] Sampler MakeSampler(const Query& query, const Context& context = {}) const;
  [[nodiscard]] const std::vector<Warning>& warnings() const;
  /// The memory it holds.
  [[nodiscard]] std::size_t SizeBytes() const;

  /// Bytes from which Decode rebuilds a fit that gives the same answers, bit for bit.
  [[nodiscard]] std::string Encode() const;
  /// Throws InvalidInput if the bytes are not an encoded fit.
  static Fit Decode(std::string_view bytes);

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// Fits `model`. Throws InvalidInput or Cancelled.
Fit FitModel(const Dataset& dataset, const Model& model, const Context& context = {});

}  // namespace isvb::core
