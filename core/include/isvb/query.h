#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "isvb/model.h"

namespace isvb::core {

/// The prior g on the targets, in their own units.
struct TargetPrior {
  enum class Kind : std::uint8_t { kFlat, kLaplace, kGaussian };
  Kind kind = Kind::kFlat;
  /// The Laplace scale, or the Gaussian sd.
  double scale = 0;
};

struct Contrast {
  std::string name;
  std::vector<double> weights;
};

/// What to read from a fit. Nothing here causes a refit.
struct Query {
  /// The fit's targets, in the order wanted. Empty means the dataset's order.
  std::vector<std::string> targets;
  double level = 0.95;
  TargetPrior prior;
  bool fix_nuisance = false;
  std::vector<Contrast> contrasts;
  std::uint32_t max_controls = 0;
  std::uint32_t density_points = 0;
};

/// Throws InvalidInput if a fit of `model` could not answer `query`.
void Validate(const Query& query, const Model& model);

/// Whether answering takes more than microseconds, and so belongs on a worker thread.
bool IsCostly(const Query& query);

}  // namespace isvb::core
