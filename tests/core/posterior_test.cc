#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "core/oracles.h"
#include "posterior/draws.h"
#include "posterior/marginal.h"
#include "posterior/target_prior.h"

namespace isvb::core::testing {
namespace {

double Below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

Posterior WithLaplace(const Vector& mean, const Matrix& covariance, double scale) {
  Posterior posterior = NormalPosterior(mean, covariance);
  posterior.base = ApplyPrior(mean, covariance, {TargetPrior::Kind::kLaplace, scale}, {});
  return posterior;
}

Marginal LaplaceMarginal(double mean, double sd, double scale) {
  return {WithLaplace(Vector::Constant(1, mean), Matrix::Constant(1, 1, sd * sd), scale),
          Vector::Ones(1)};
}

// Skewed, with two modes.
Posterior Lumpy(double centre) {
  Posterior posterior = NormalPosterior(Vector::Constant(1, centre), Matrix::Constant(1, 1, 0.04));
  posterior.debiasing = {Eigen::RowVector4d(1, -2, 0.5, 1), Eigen::Vector4d(0.3, 0.1, 1, 0.9),
                         Eigen::Vector4d(2, 0.4, 1, -0.1), Eigen::Vector4d(0.1, 0.2, 0.3, 0.05)};
  return posterior;
}

// P(X < x), over all 16 ways in which the terms can be in or out.
double LumpyBelow(double centre, double x) {
  const SpikeSlabSum sum = Lumpy(centre).debiasing;
  double total = 0;
  for (unsigned mask = 0; mask < 16; ++mask) {
    NormalTerm term{1, centre, 0.04};
    for (Index j = 0; j < 4; ++j) {
      const bool in = (mask >> j & 1U) != 0;
      term.weight *= in ? sum.inclusion[j] : 1 - sum.inclusion[j];
      term.mean += in ? sum.effects(0, j) * sum.slab_mean[j] : 0;
      term.variance += in ? std::pow(sum.effects(0, j) * sum.slab_sd[j], 2) : 0;
    }
    total += term.weight * Below((x - term.mean) / std::sqrt(term.variance));
  }
  return total;
}

TEST(Marginal, QuantilesEqualThoseOfTheEnumeratedMixture) {
  const Marginal marginal(Lumpy(0), Vector::Ones(1));
  for (const double tail : {0.5, 0.25, 0.025, 1e-4, 1e-8, 1e-15}) {
    EXPECT_NEAR(LumpyBelow(0, marginal.Quantile(tail, false)) / tail, 1, 1e-5) << tail;
    EXPECT_NEAR(LumpyBelow(0, marginal.Quantile(tail, true)), 1 - tail, 1e-9) << tail;
  }
  EXPECT_NEAR(marginal.Density(1), (LumpyBelow(0, 1.0001) - LumpyBelow(0, 0.9999)) / 2e-4, 1e-6);
}

TEST(Marginal, TailProbabilityKeepsItsDigitsFarOut) {
  for (const double centre : {0.5, 2.0, 4.0, 8.0, 15.0}) {
    const Marginal marginal(Lumpy(centre), Vector::Ones(1));
    const Marginal mirrored(Lumpy(centre), -Vector::Ones(1));
    EXPECT_NEAR(marginal.tail_probability() / (2 * LumpyBelow(centre, 0)), 1, 1e-4) << centre;
    EXPECT_NEAR(mirrored.tail_probability() / marginal.tail_probability(), 1, 1e-4) << centre;
  }
  EXPECT_EQ(Marginal(Lumpy(1e6), Vector::Ones(1)).tail_probability(), 0);
}

TEST(Marginal, ResolvesANarrowPeakAmongWideOutliers) {
  Posterior posterior = NormalPosterior(Vector::Zero(1), Matrix::Constant(1, 1, 1e-16));
  posterior.debiasing = {Eigen::RowVector2d(1, 1e-4), Eigen::Vector2d(0.01, 0.005),
                         Eigen::Vector2d(0.5, 1), Eigen::Vector2d(1, 1)};
  const Marginal marginal(posterior, Vector::Ones(1));
  for (const double tail : {0.001, 0.0035, 0.025, 0.4}) {
    const double x = marginal.Quantile(tail, false);
    const double below =
        0.99 * 0.995 * Below(x / 1e-8) + 0.99 * 0.005 * Below(x / 1e-4 - 1) + 0.01 * Below(x - 0.5);
    EXPECT_NEAR(below / tail, 1, 1e-4) << tail;
  }
}

// The closed form: N(mean + 1/scale, 1) below zero, and N(mean - 1/scale, 1) above.
TEST(LaplacePrior, OneTargetIsTheMixtureOfTwoTruncatedNormals) {
  for (const double mean : {0.0, 0.7, -3.0, 12.0}) {
    for (const double scale : {0.08, 1.0, 50.0}) {
      const double left = std::exp(mean / scale);
      const double right = std::exp(-mean / scale);
      const double negative = left * Below(-mean - 1 / scale);
      const double total = negative + right * Below(mean - 1 / scale);
      const Marginal marginal = LaplaceMarginal(mean, 1, scale);
      for (const double tail : {0.3, 0.025, 1e-5}) {
        const double x = marginal.Quantile(tail, false);
        const double below = x < 0 ? left * Below(x - mean - 1 / scale)
                                   : total - right * Below(mean - 1 / scale - x);
        EXPECT_NEAR(below / total / tail, 1, 1e-6) << mean << " " << scale << " " << tail;
      }
    }
  }
}

TEST(LaplacePrior, IsStableFarInTheTails) {
  // Where exp(mean / scale) overflows: a shifted normal, and two exponentials back to back.
  for (const double excess : {20.0, 1e6}) {
    const Marginal far = LaplaceMarginal(1000 + excess, 1, 1e-3);
    EXPECT_NEAR(far.mean(), excess, 1e-6);
    EXPECT_NEAR(far.Quantile(0.025, true), excess + 1.959964, 1e-5);
  }
  const Marginal pinned = LaplaceMarginal(5e5, 1, 1e-6);
  EXPECT_NEAR(pinned.mean() * 1e6, 2 - 2.0 / 3, 1e-5);
  EXPECT_NEAR(LaplaceMarginal(2, 1, 1e40).Quantile(0.025, false), 2 - 1.959964, 1e-5);
}

TEST(LaplacePrior, TwoTargetsAgreeWithQuadrature) {
  const Eigen::Vector2d mean(1, -0.4);
  const Matrix covariance = Eigen::Matrix2d{{1, -0.8}, {-0.8, 1}};
  for (const double scale : {0.2, 2.0}) {
    const auto integral = [&](const std::function<double(double)>& function, double high) {
      const auto slice = [&](double a) {
        const auto density = [&](double b) {
          const double u = a - mean[0];
          const double v = b - mean[1];
          return std::exp(-(u * u + 1.6 * u * v + v * v) / 0.72 -
                          (std::abs(a) + std::abs(b)) / scale);
        };
        return function(a) * (Integrate(density, -7, 0, 300) + Integrate(density, 0, 7, 300));
      };
      const double kink = std::min(high, 0.0);
      return Integrate(slice, -7, kink, 300) + Integrate(slice, kink, high, 300);
    };
    const auto one = [](double) { return 1.0; };
    const double total = integral(one, 8);
    const Marginal marginal(WithLaplace(mean, covariance, scale), Vector::Unit(2, 0));
    EXPECT_NEAR(marginal.mean(), integral([](double a) { return a; }, 8) / total,
                0.015 * marginal.sd());
    EXPECT_NEAR(integral(one, marginal.Quantile(0.025, false)) / total, 0.025, 0.0015);
    EXPECT_NEAR(integral(one, marginal.Quantile(0.025, true)) / total, 0.975, 0.0015);
  }
}

TEST(GaussianPrior, IsThePapersClosedForm) {
  const Mixture star = ApplyPrior(Vector::Constant(1, 3), Matrix::Constant(1, 1, 0.25),
                                  {TargetPrior::Kind::kGaussian, 2}, {});
  EXPECT_NEAR(star.Mean()[0], 4.0 / 17 * 12, 1e-12);
  EXPECT_NEAR(star.Covariance()(0, 0), 4.0 / 17, 1e-12);
}

void ExpectDrawsMatchSummary(const Table& table, const Model& model, const Query& query,
                             std::size_t count) {
  const Fit fit = FitModel(*table.ToDataset(), model);
  const Summary summary = fit.Summarize(query);
  const std::size_t k = summary.targets.size();
  std::vector<double> draws(count * k);
  fit.MakeSampler(query)(1, 0, draws);
  const double error = 1 / std::sqrt(static_cast<double>(count));
  for (std::size_t t = 0; t < k; ++t) {
    const Estimate& estimate = summary.targets[t];
    const Estimate& first = summary.targets[0];
    // The quantile of the draws is within `slack` of a point if the shares on either side say so.
    const double slack = 0.005 * (estimate.upper - estimate.lower);
    const double edges[] = {estimate.lower - slack, estimate.lower + slack, estimate.upper - slack,
                            estimate.upper + slack};
    double below[4] = {};
    double sum = 0;
    double products = 0;
    for (const double* row = draws.data(); row != draws.data() + draws.size(); row += k) {
      sum += row[t] - estimate.mean;
      products += (row[t] - estimate.mean) * (row[0] - first.mean);
      for (int i = 0; i < 4; ++i) below[i] += row[t] < edges[i] ? error * error : 0;
    }
    EXPECT_NEAR(sum * error * error, 0, 5 * error * estimate.sd);
    EXPECT_NEAR(products * error * error, summary.covariance[t],
                10 * error * estimate.sd * first.sd);
    EXPECT_LT(below[0], 0.025);
    EXPECT_GT(below[1], 0.025);
    EXPECT_LT(below[2], 0.975);
    EXPECT_GT(below[3], 0.975);
  }
}

TEST(RunningSums, LocateAsABinarySearchDoes) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  for (const std::size_t size : {1, 2, 7, 1000}) {
    for (const double scale : {1e-310, 1e-9, 1.0, 1e4}) {
      // Lengths of very different sizes, some too small to change the sum.
      std::vector<double> sums = {scale};
      while (sums.size() < size) {
        sums.push_back(sums.back() + scale * std::pow(uniform(random), 30));
      }
      const RunningSums guided(sums);
      std::vector<double> values = {0, 2 * sums.back()};
      for (const double sum : sums) {
        values.insert(values.end(), {sum, std::nextafter(sum, 0), sums.back() * uniform(random)});
      }
      for (const double value : values) {
        const auto above = std::upper_bound(sums.begin(), sums.end() - 1, value);
        ASSERT_EQ(guided.Locate(value), above - sums.begin()) << size << " " << value;
      }
    }
  }
}

TEST(Draws, TenMillionMatchTheMomentsAndIntervals) {
  ExpectDrawsMatchSummary(Simulate(60, 600, 0.7, {1, 2, 0.9, 0.8, 0.7}, 1), ModelOf({"x0"}), {},
                          10000000);
  ExpectDrawsMatchSummary(Simulate(30, 80, 0.5, {1, 2, 0.9}, 2), ModelOf({"x0"}, Method::kRefined),
                          {}, 10000000);
}

TEST(Draws, MatchForSeveralTargetsAndEveryPrior) {
  const Table table = Simulate(50, 100, 0.5, {1, 0, -1, 2, 0.8}, 3);
  const std::vector<std::string> targets = {"x2", "x0", "x1"};
  for (const TargetPrior prior : {TargetPrior{}, TargetPrior{TargetPrior::Kind::kLaplace, 0.2},
                                  TargetPrior{TargetPrior::Kind::kGaussian, 0.5}}) {
    ExpectDrawsMatchSummary(table, ModelOf(targets), {.targets = targets, .prior = prior}, 1000000);
  }
  ExpectDrawsMatchSummary(table, ModelOf({"x1"}), {.prior = {TargetPrior::Kind::kLaplace, 0.05}},
                          1000000);
  ExpectDrawsMatchSummary(table, ModelOf(targets), {.fix_nuisance = true}, 1000000);
  ExpectDrawsMatchSummary(table, ModelOf(targets, Method::kRobust), {}, 1000000);
}

TEST(Draws, DependOnlyOnTheSeedAndTheIndex) {
  const Draws draws(Lumpy(0), {0});
  std::vector<double> whole(100);
  std::vector<double> part(30);
  draws.Fill(7, 0, whole);
  draws.Fill(7, 70, part);
  EXPECT_TRUE(std::equal(part.begin(), part.end(), whole.begin() + 70));
  draws.Fill(8, 70, part);
  EXPECT_EQ(std::ranges::find_first_of(part, whole), part.end());
}

}  // namespace
}  // namespace isvb::core::testing
