#pragma once

namespace isvb::core {

/// One coordinate's update, in units of its standard error.
///
/// With z the `score` (the least-squares estimate) and l the `rate` of the Laplace prior, the slab
/// N(m, t^2) minimises the convex function
///
///     f(m, t) = (m^2 + t^2) / 2 - z m + l E|N(m, t^2)| - log t.
///
/// In terms of u = m / t, the condition on t solves to t = sqrt(w^2 + 1) - w with w = l phi(u),
/// and that on m leaves one increasing equation, u t + l erf(u / sqrt 2) = z. Its slope is at least
/// 1, so the root lies in [z - l, z], and Newton's method is kept inside that bracket. Then
///
///     logit(inclusion) = log_odds + 1/2 + log(pi / 2) / 2 + log l - min f.
struct Slab {
  double mean = 0;
  double sd = 1;
  double inclusion = 0;
  /// The divergence from the prior, less the terms that hold the prior odds:
  /// q KL(slab, Laplace) + q log q + (1 - q) log(1 - q).
  double divergence = 0;
  /// u / z, which changes slowly with z and so starts the next solve.
  double shrinkage = 1;
};

inline constexpr double kNormalPeak = 0.3989422804014327;    // 1 / sqrt(2 pi)
inline constexpr double kSlabConstant = 0.7257913526447274;  // 1/2 + log(pi / 2) / 2
/// After a Newton step this small, the error is of the order of its square.
inline constexpr double kSlabStep = 1e-5;
inline constexpr int kSlabIterations = 200;

Slab SolveSlab(double score, double rate, double log_odds, double shrinkage = 1);

}  // namespace isvb::core
