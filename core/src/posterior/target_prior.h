#pragma once

#include "isvb/context.h"
#include "isvb/query.h"
#include "posterior/posterior.h"

namespace isvb::core {

/// The law of beta*, whose density is that of N(mean, covariance) times the prior's.
///
/// A Gaussian prior gives one normal. A Laplace(s) prior is a mixture of N(0, w) over an
/// exponential w of mean 2 s^2, so it gives a mixture of normals. For one target, w is integrated
/// out by a quadrature that reproduces the two truncated normals of the closed form to rounding,
/// with no differences of tail probabilities to lose digits. For more, w is drawn by a Gibbs
/// sampler with a fixed seed.
Mixture ApplyPrior(const Vector& mean, const Matrix& covariance, const TargetPrior& prior,
                   const Context& context);

}  // namespace isvb::core
