#pragma once

#include "cavi/cavi.h"
#include "methods/problem.h"
#include "posterior/posterior.h"

namespace isvb::core {

/// What every method is given: a problem that has passed the checks, and a first sparse fit of it.
struct Start {
  Split split;
  /// The least-squares fit that the extended BIC chose, on `split.design`.
  Indices support;
  std::vector<double> coefficients;
  /// The inverse of the support's Gram matrix.
  Matrix inverse;
  /// In the units of Response. If `noise_is_fixed` is false, only a first estimate.
  double noise_sd = 0;
  bool noise_is_fixed = false;
};

/// A method fills in the posterior, the controls, the noise and its own diagnostics and warnings.
using MethodFunction = void(const Problem& problem, const Start& start, FitRecord& record);
MethodFunction FitIsvb, FitRefined, FitRobust, FitMf, FitZz, FitJm;

/// Checks a problem, and fits it by its model's method.
FitRecord Solve(const Problem& problem);

// Steps that several methods share.

/// Runs coordinate ascent on `design` under the model's priors, and records how that went.
MeanField RunMeanField(const Problem& problem, const Start& start, const Design& design,
                       const Vector& response, std::span<const Index> support,
                       std::span<const double> coefficients, FitRecord& record);

/// The paper's fit of the nuisance coefficients.
MeanField FitNuisance(const Problem& problem, const Start& start, FitRecord& record);

/// Averages over supports of `split.design`, beginning at the one that `nuisance` selected.
void AverageOverSupports(const Problem& problem, const Start& start, const Split& split,
                         const MeanField& nuisance, FitRecord& record);

/// Records the usable columns of `design` that are not targets, given for each column its inclusion
/// probability and its mean coefficient on `design`.
void RecordControls(const Problem& problem, const Design& design, const Vector& inclusion,
                    const Vector& mean, FitRecord& record);

/// Records a debiased lasso: theta_t + scores_t'(lasso residual) for each target t.
void RecordDebiasedLasso(const Problem& problem, const Start& start,
                         const std::vector<Vector>& scores, FitRecord& record);

}  // namespace isvb::core
