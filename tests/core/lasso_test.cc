#include <gtest/gtest.h>

#include <cmath>

#include "core/oracles.h"
#include "lasso/cross_validation.h"
#include "lasso/lasso_solver.h"

namespace isvb::core::testing {
namespace {

Vector Dense(const LassoSolver& solver, Index size) {
  Vector coefficients = Vector::Zero(size);
  for (std::size_t i = 0; i < solver.members().size(); ++i) {
    coefficients[solver.members()[i]] = solver.coefficients()[i];
  }
  return coefficients;
}

TEST(Lasso, EqualsCoordinateDescentAlongAPath) {
  const Prepared data(Simulate(40, 80, 0.6, {2, -2, 1}, 1));
  LassoSolver solver(data.design, data.response);
  for (const double penalty : {8.0, 3.0, 1.0, 0.5, 0.2}) {
    ASSERT_TRUE(solver.SolveExactly(penalty));
    EXPECT_LT((Dense(solver, 80) - PlainLasso(data.unit, data.response, penalty)).norm(), 1e-7);
  }
}

TEST(Lasso, FoldEqualsAFitToItsOwnRowsThoughAColumnIsConstantThere) {
  Table table = Simulate(40, 30, 0.2, {2, -2}, 2);
  table.x.col(5) = Vector::Unit(40, 13);
  const Prepared data(table);
  Indices training;
  for (Index i = 0; i < 40; ++i) {
    if (i % 10 != 3) training.push_back(i);
  }
  const Matrix x = data.unit(training, Eigen::all);
  const Vector y = data.response(training);
  const Vector plain = PlainLasso(x.rowwise() - x.colwise().mean(), y.array() - y.mean(), 0.4);
  const Vector errors = (data.response - data.unit * plain).array() - (y - x * plain).mean();

  LassoSolver solver(data.design, data.response, Fold{3, 10});
  ASSERT_TRUE(solver.SolveExactly(0.4));
  EXPECT_LT((Dense(solver, 30) - plain).norm(), 1e-7);
  EXPECT_NEAR(solver.held_out_squares(), errors(Eigen::seq(3, 33, 10)).squaredNorm(), 1e-7);
}

TEST(Lasso, IsOptimalWithDependentColumnsAndNoRowsToSpare) {
  Table table = Simulate(15, 40, 0.3, {2, 2, 1}, 3);
  table.x.col(10) = table.x.col(0);
  table.x.col(11) = table.x.col(1) + table.x.col(2);
  const Prepared data(table);
  LassoSolver solver(data.design, data.response);
  for (int step = 0; step < 25; ++step) {
    const double penalty = 10 * std::pow(0.6, step);
    ASSERT_TRUE(solver.SolveExactly(penalty));
    const Vector coefficients = Dense(solver, 40);
    const Vector gradient = data.unit.transpose() * (data.response - data.unit * coefficients);
    EXPECT_LT(gradient.cwiseAbs().maxCoeff(), penalty * (1 + 1e-6));
    EXPECT_NEAR(gradient.dot(coefficients), penalty * coefficients.lpNorm<1>(), 1e-8);
  }
  EXPECT_EQ(solver.members().size(), 14U);
}

TEST(Lasso, LinearTermGivesARowOfTheInverseGramOrIsUnbounded) {
  Table table = Simulate(50, 6, 0.5, {}, 4);
  const Prepared data(table);
  LassoSolver solver(data.design, Vector::Zero(50), {}, 2);
  ASSERT_TRUE(solver.SolveExactly(1e-10));
  const Ridge plain(data.unit, data.response, {0, 1, 2, 3, 4, 5}, 0);
  EXPECT_LT((Dense(solver, 6) - plain.inverse.col(2)).norm(), 1e-8);

  table.x.col(3) = table.x.col(2);
  const Prepared twins(table);
  EXPECT_FALSE(LassoSolver(twins.design, Vector::Zero(50), {}, 2).SolveExactly(0.4));
}

TEST(CrossValidation, LeavesDegreesOfFreedomWhenTheSupportNearsTheRows) {
  const Prepared data(Simulate(20, 200, 0.9, std::vector<double>(200, 100), 5));
  const LassoFit fit = CrossValidatedLasso(data.design, data.response.normalized());
  EXPECT_GE(fit.members.size(), 12U);
  EXPECT_LE(fit.members.size(), 17U);
  EXPECT_TRUE(fit.saturated);
}

}  // namespace
}  // namespace isvb::core::testing
