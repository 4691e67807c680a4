#include "cavi/cavi.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>
#include <numbers>

#include "core/oracles.h"
#include "kernels/slab.h"

namespace isvb::core::testing {
namespace {

double Between(double low, double high) {
  return low + (high - low) * *rc::gen::resize(100, rc::gen::inRange(0, 10001)) / 10000;
}

TEST(Slab, MinimisesTheObjectiveFoundByQuadrature) {
  EXPECT_TRUE(rc::check([] {
    const double score = Between(-20, 20);
    const double rate = std::exp(Between(-6, 4));
    const Slab slab = SolveSlab(score, rate, -3, Between(0, 1));
    const double least = SlabObjective(score, rate, slab.mean, slab.sd);
    for (const double nudge : {-1e-3 * slab.sd, 1e-3 * slab.sd}) {
      RC_ASSERT(SlabObjective(score, rate, slab.mean + nudge, slab.sd) > least);
      RC_ASSERT(SlabObjective(score, rate, slab.mean, slab.sd + nudge) > least);
    }
    const double logit = -3 + 0.5 + std::log(std::numbers::pi / 2) / 2 + std::log(rate) - least;
    RC_ASSERT(std::abs(slab.inclusion * (1 + std::exp(-logit)) - 1) < 1e-6);
  }));
}

TEST(Slab, MeetsItsConditionsAtExtremeRatesAndScores) {
  for (const double rate : {1e-100, 1e-9, 1e3, 1e8, 1e12}) {
    for (const double score : {0.0, 1e-9, 3.0, 0.999 * rate, rate + 1, 1e12}) {
      const Slab slab = SolveSlab(score, rate, -7);
      const double pull = rate * std::erf(slab.mean / slab.sd / std::numbers::sqrt2);
      EXPECT_NEAR(slab.mean + pull, score, 1e-6 * (1 + score)) << rate << " " << score;
      EXPECT_TRUE(slab.inclusion >= 0 && slab.inclusion <= 1 && std::isfinite(slab.divergence));
    }
  }
}

TEST(Cavi, ElboNeverFalls) {
  EXPECT_TRUE(rc::check([] {
    const Prepared data(Simulate(static_cast<Index>(Between(10, 60)),
                                 static_cast<Index>(Between(3, 150)), Between(0, 0.97),
                                 {Between(0, 5), 1, -0.5}, *rc::gen::arbitrary<std::uint64_t>()));
    CaviOptions options{.slab_rate = Vector::Constant(data.design.size(), std::exp(Between(-4, 1))),
                        .noise_sd = Between(0.5, 2),
                        .learn_noise = *rc::gen::arbitrary<bool>(),
                        .tolerance = 1e-7,
                        .max_sweeps = 40};
    if (*rc::gen::arbitrary<bool>()) options.inclusion_prior = std::exp(Between(-7, -1));
    const std::vector<double> elbo = FitMeanField(data.design, data.response, {}, {}, options).elbo;
    RC_ASSERT(elbo.size() > 1U);
    for (std::size_t i = 1; i < elbo.size(); ++i) RC_ASSERT(elbo[i] > elbo[i - 1] - 1e-7);
  }));
}

// The paper's algorithm, with the projected matrix W formed in full.
void ExpectPlainAnswer(double correlation, std::optional<double> prior,
                       std::optional<double> noise) {
  const Table table = Simulate(60, 90, correlation, {1, -2, 3, -3, 2}, 5);
  const Matrix targets = table.x.leftCols(2);
  const Matrix controls = table.x.rightCols(88);
  const Ridge star(targets, table.y, {0, 1}, 0);
  const Matrix gamma = star.inverse * targets.transpose() * controls;
  Vector start = Vector::Zero(88);
  start.head(3) << 3, -3, 2;
  const PlainMeanField plain =
      PlainCavi(controls - targets * gamma, table.y - targets * star.coefficients, 58,
                Vector::Constant(88, 1.5), start, prior, noise);
  const Vector& q = plain.inclusion;
  const Vector mean = star.coefficients - gamma * q.cwiseProduct(plain.mean);
  const Vector variance =
      q.array() * (plain.sd.array().square() + (1 - q.array()) * plain.mean.array().square());
  const Matrix covariance = plain.noise_sd * plain.noise_sd * star.inverse +
                            gamma * variance.asDiagonal() * gamma.transpose();

  Model model = ModelOf({"x0", "x1"});
  model.intercept = model.standardize = false;
  model.slab_rate = 1.5;
  model.inclusion_prior = prior;
  model.noise = noise ? Noise::kKnown : Noise::kAuto;
  model.noise_sd = noise.value_or(0);
  model.tolerance = 1e-10;
  const Summary fast = FitAndSummarize(table, model, {.max_controls = 88});
  EXPECT_TRUE(fast.converged);
  EXPECT_NEAR(fast.noise_sd, plain.noise_sd, 1e-7);
  for (Index i = 0; i < 2; ++i) EXPECT_NEAR(fast.targets[i].mean, mean[i], 1e-7);
  for (Index i = 0; i < 4; ++i) EXPECT_NEAR(fast.covariance[i], covariance.data()[i], 1e-8);
  ASSERT_EQ(fast.controls.size(), 88U);
  for (const Control& control : fast.controls) {
    const Index j = control.column - 2;
    EXPECT_NEAR(control.inclusion_probability, q[j], 1e-7);
    EXPECT_NEAR(control.mean, q[j] * plain.mean[j], 1e-7);
  }
  if (prior) {
    EXPECT_NEAR(fast.diagnostics.elbo, plain.elbo, 1e-6);
  }
}

TEST(Cavi, EqualsPlainDenseAscentWithFixedPriors) { ExpectPlainAnswer(0, 0.02, 1); }
TEST(Cavi, EqualsPlainDenseAscentWithLearnedOddsAndNoise) { ExpectPlainAnswer(0.3, {}, {}); }
TEST(Cavi, EqualsPlainDenseAscentOnCorrelatedColumns) { ExpectPlainAnswer(0.8, 0.01, {}); }

}  // namespace
}  // namespace isvb::core::testing
