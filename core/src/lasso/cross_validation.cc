#include "lasso/cross_validation.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "lasso/lasso_solver.h"

namespace isvb::core {
namespace {

constexpr Index kFolds = 10;
// The path ends this many steps after the minimum if the error has risen by a tenth, and twice as
// many after it in any case.
constexpr int kPatience = 10;
constexpr double kSmallestPenalty = 1e-9;

// Brings every solver to its optimum. Returns false if one cannot be.
bool SolveAll(const Design& design, std::vector<LassoSolver>& solvers,
              const std::vector<double>& shares, double penalty) {
  std::vector<std::size_t> open(solvers.size());
  std::iota(open.begin(), open.end(), 0);
  while (!open.empty()) {
    design.context().ThrowIfCancelled();
    std::vector<const Vector*> residuals;
    for (const std::size_t i : open) {
      if (!solvers[i].Solve(penalty * shares[i])) return false;
      residuals.push_back(&solvers[i].residual());
    }
    std::vector<Vector> correlations = design.CorrelateEach(residuals);
    std::vector<std::size_t> failed;
    for (std::size_t i = 0; i < open.size(); ++i) {
      if (!solvers[open[i]].Verify(std::move(correlations[i]))) failed.push_back(open[i]);
    }
    open = std::move(failed);
  }
  return true;
}

}  // namespace

LassoFit CrossValidatedLasso(const Design& design, const Vector& response) {
  const double largest = design.Correlate(response).cwiseAbs().maxCoeff();
  LassoFit best{{}, {}, response, largest};
  if (largest < 1e-14) return best;

  // The first solver has all rows. Each fold's penalty is in proportion to its rows.
  const Index rows = design.rows();
  const Index folds = std::min(kFolds, rows);
  std::vector<LassoSolver> solvers = {LassoSolver(design, response)};
  std::vector<double> shares = {1};
  for (Index fold = 0; fold < folds; ++fold) {
    solvers.emplace_back(design, response, Fold{fold, folds});
    const Index held_out = (rows - fold + folds - 1) / folds;
    shares.push_back(1 - static_cast<double>(held_out) / static_cast<double>(rows));
  }

  // RSS / (n - s - 1) needs some degrees of freedom to be left.
  const Index most_members = design.dof() - std::max<Index>(2, design.dof() / 10);
  const double ratio = std::pow(rows < design.CountUsable() ? 1e-2 : 1e-4, 1.0 / 99);
  double least_error = std::numeric_limits<double>::infinity();
  int since_best = 0;
  for (int step = 0; std::pow(ratio, step) > kSmallestPenalty; ++step) {
    const double penalty = largest * std::pow(ratio, step);
    const LassoSolver& whole = solvers.front();
    if (!SolveAll(design, solvers, shares, penalty) || std::ssize(whole.members()) > most_members) {
      best.saturated = since_best == 0;
      break;
    }
    double error = 0;
    for (const LassoSolver& solver : solvers) error += solver.held_out_squares();
    if (error < least_error * (1 - 1e-7)) {
      least_error = error;
      since_best = 0;
      best = {whole.members(), whole.coefficients(), whole.residual(), penalty};
    } else if (++since_best >= (error > 1.1 * least_error ? kPatience : 2 * kPatience)) {
      break;
    }
  }
  return best;
}

}  // namespace isvb::core
