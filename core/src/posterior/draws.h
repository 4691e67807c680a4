#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "posterior/posterior.h"

namespace isvb::core {

/// Exact draws from a posterior, at a cost of O(k^2 + k sum q) each, whatever p is.
class Draws {
 public:
  /// Entry i of a draw is target `order[i]`.
  Draws(const Posterior& posterior, Indices order);

  void Fill(std::uint64_t seed, std::uint64_t first, std::span<double> out) const;

 private:
  Indices order_;
  double dof_;
  // The base, with the terms that are certain folded in. Each scale is a Cholesky factor.
  std::vector<Mixture::Component> components_;
  std::vector<double> cumulative_weight_;
  // The other terms. Term j occurs if a unit Poisson process has a point in its stretch of
  // length -log(1 - q_j), so an exponential step skips all those that do not.
  std::vector<double> cumulative_hazard_;
  std::vector<double> terms_;  // For each: slab mean, slab sd, k effects.
  double chance_of_none_ = 1;
};

}  // namespace isvb::core
