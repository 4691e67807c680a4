#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "isvb/dataset.h"

namespace isvb::core {

/// Part of every cache key. Raise it when a change alters what a fit returns.
inline constexpr std::uint32_t kAlgorithmVersion = 1;

enum class Method : std::uint8_t { kIsvb, kRefined, kRobust, kMf, kZz, kJm };
enum class Noise : std::uint8_t { kAuto, kLassoCv, kKnown };

/// The name users type: "isvb", "refined", ...
std::string_view MethodName(Method method);

/// What to fit. The proto's `Model` documents each field.
struct Model {
  std::string response;
  std::vector<std::string> targets;
  std::vector<std::string> forced_controls;
  std::vector<std::string> excluded;
  Method method = Method::kIsvb;
  Noise noise = Noise::kAuto;
  /// Read only when `noise` is kKnown.
  double noise_sd = 0;
  bool intercept = true;
  bool standardize = true;
  double slab_rate = 1;
  std::optional<double> inclusion_prior;
  double tolerance = 1e-4;
  std::uint32_t max_sweeps = 500;
};

/// Throws InvalidInput for what is wrong on any dataset: a bad option, a name given twice.
void Validate(const Model& model);

/// Also checks the names, the number of rows, and for a constant response or target. Reads no
/// values, so it is cheap enough to run before a fit is queued.
void Validate(const Model& model, const Dataset& dataset);

/// Bytes that are equal exactly when two valid models give the same fit on a dataset.
std::string CacheKey(const Model& model);

}  // namespace isvb::core
