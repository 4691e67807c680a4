#include "kernels/slab.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace isvb::core {

Slab SolveSlab(double score, double rate, double log_odds, double shrinkage) {
  const double z = std::abs(score);
  double low = std::max(z - rate, 0.0);
  double high = z;
  double u = std::max(low, z * shrinkage);
  double t = 1;
  double slab_divergence = 0;
  double fit = 0;
  if (low > 12) {
    // The slab is clear of zero, so E|N| is its mean.
    u = low;
    slab_divergence = rate * u - std::log(rate) - kSlabConstant;
    fit = z * u - (u * u + 1) / 2;
  } else {
    for (int iteration = 0; iteration < kSlabIterations; ++iteration) {
      const double w = rate * kNormalPeak * std::exp(-u * u / 2);
      const double pull = rate * std::erf(u / std::numbers::sqrt2);
      const double root = std::sqrt(w * w + 1);
      t = 1 / (root + w);
      const double t_slope = t * u * w / root;
      const double m = u * t;
      const double excess = m + pull - z;
      const double step = excess / (root + w + u * t_slope);
      if (std::abs(step) < kSlabStep * (1 + 1e-8 * u) || iteration + 1 == kSlabIterations) {
        // Both are taken before the last step: their difference is stationary.
        slab_divergence = m * pull + 2 * w * t - std::log(rate * t) - kSlabConstant;
        fit = z * m - (m * m + t * t) / 2;
        u -= step;
        t -= t_slope * step;
        const double moved = z * u * t - (u * u + 1) * t * t / 2 - fit;
        fit += moved;
        slab_divergence += moved;
        break;
      }
      (excess > 0 ? high : low) = u;
      u -= step;
      if (u < low || u > high) u = (low + high) / 2;
    }
  }
  const double logit = log_odds + fit - slab_divergence;
  Slab slab{std::copysign(u * t, score), t, 1, slab_divergence, u / std::max(z, 1e-3)};
  if (logit < 40) {
    const double odds = std::exp(logit);
    slab.inclusion = odds / (1 + odds);
    slab.divergence = slab.inclusion * (slab_divergence + logit) - std::log1p(odds);
  }
  return slab;
}

}  // namespace isvb::core
