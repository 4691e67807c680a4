#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "design/design.h"

namespace isvb::core {

/// The model is y = U theta + N(0, noise_sd^2), where theta_j is 0 or Laplace(slab_rate_j).
struct CaviOptions {
  Vector slab_rate;
  /// The noise, or where its estimate starts. The estimate is sqrt(E[RSS] / dof).
  double noise_sd = 1;
  bool learn_noise = false;
  /// If unset, the prior odds are (sum q + 1) / (2p - sum q).
  std::optional<double> inclusion_prior;
  /// In standard errors.
  double tolerance = 1e-4;
  std::uint32_t max_sweeps = 500;
};

/// The mean-field posterior: theta_j is N(slab_mean_j, slab_sd_j^2) with probability inclusion_j,
/// and 0 otherwise.
struct MeanField {
  Vector inclusion;
  Vector slab_mean;
  Vector slab_sd;
  double noise_sd = 0;
  double log_odds = 0;
  bool converged = false;
  std::uint32_t sweeps = 0;
  /// After each full sweep. It never falls.
  std::vector<double> elbo;

  /// The columns that are more likely in than out, most probable first.
  [[nodiscard]] Indices Selected() const;
};

/// Fits the mean-field posterior by coordinate ascent, from the given nonzero coefficients.
/// Cost: O(np) for a full sweep, O(|active|^2) for the others.
MeanField FitMeanField(const Design& design, const Vector& response, std::span<const Index> start,
                       std::span<const double> start_coefficients, const CaviOptions& options);

}  // namespace isvb::core
