#pragma once

#include <vector>

#include "design/design.h"

namespace isvb::core {

struct LassoFit {
  Indices members;
  std::vector<double> coefficients;
  Vector residual;
  /// In |y - U b|^2 / 2 + penalty |b|_1.
  double penalty = 0;
  /// Whether the path was cut, with the error still falling, because the support neared n.
  bool saturated = false;
};

/// The lasso at the penalty with the least 10-fold cross-validated error. Row i is in fold i
/// mod 10.
///
/// Penalties fall geometrically from the largest useful one, by a factor of 100 in 99 steps (10,000
/// if there are no more columns than rows), and on until the error has clearly passed its minimum.
/// The folds move together, so that one pass checks the optimality of them all.
LassoFit CrossValidatedLasso(const Design& design, const Vector& response);

}  // namespace isvb::core
