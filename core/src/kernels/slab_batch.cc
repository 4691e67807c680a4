// The coordinate update of kernels/slab.h, for many columns at once.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "kernels/kernels.h"
#include "kernels/slab.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/slab_batch.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

#ifndef ISVB_KERNELS_MILLS_RATIO
#define ISVB_KERNELS_MILLS_RATIO
namespace isvb::core::kernels {
namespace {

// erfc(u / sqrt 2) / phi(u) is close to a polynomial in x = 3u / (u + 4.5) - 1, which maps [0, 9]
// onto [-1, 1]. Past 9 the tail is below 1e-18.
constexpr double kMillsLimit = 9;
constexpr std::size_t kMillsTerms = 18;

// Interpolates at the Chebyshev points, and returns the coefficients of the powers of x.
std::array<double, kMillsTerms> FitMillsRatio() {
  using Polynomial = std::array<long double, kMillsTerms>;
  constexpr long double kPi = std::numbers::pi_v<long double>;
  Polynomial total{};
  Polynomial previous{0, 1};  // T(-1) = T(1) starts the recurrence.
  Polynomial chebyshev{1};
  for (std::size_t degree = 0; degree < kMillsTerms; ++degree) {
    long double weight = 0;
    for (std::size_t node = 0; node < kMillsTerms; ++node) {
      const long double angle = kPi * (node + 0.5L) / kMillsTerms;
      const long double u = 4.5L * (1 + std::cos(angle)) / (2 - std::cos(angle));
      const long double ratio =
          std::erfc(u / std::sqrt(2.0L)) * std::exp(u * u / 2) * std::sqrt(2 * kPi);
      weight += ratio * std::cos(degree * angle) * (degree == 0 ? 1 : 2) / kMillsTerms;
    }
    Polynomial next{};
    for (std::size_t power = 0; power < kMillsTerms; ++power) {
      total[power] += weight * chebyshev[power];
      next[power] = (power > 0 ? 2 * chebyshev[power - 1] : 0) - previous[power];
    }
    previous = chebyshev;
    chebyshev = next;
  }
  std::array<double, kMillsTerms> result{};
  std::copy(total.begin(), total.end(), result.begin());
  return result;
}

}  // namespace
}  // namespace isvb::core::kernels
#endif

HWY_BEFORE_NAMESPACE();
namespace isvb::core::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Vec = hn::Vec<Tag>;
constexpr Tag kTag;
constexpr std::size_t kLanes = hn::MaxLanes(kTag);
constexpr std::size_t kBlock = 32;

HWY_INLINE Vec All(double value) { return hn::Set(kTag, value); }

HWY_INLINE Vec MillsRatio(Vec u, const double* coefficients) {
  u = hn::Min(u, All(kMillsLimit));
  const Vec x = hn::Sub(hn::Div(hn::Mul(All(3), u), hn::Add(u, All(4.5))), All(1));
  const Vec square = hn::Mul(x, x);
  Vec even = All(coefficients[kMillsTerms - 2]);
  Vec odd = All(coefficients[kMillsTerms - 1]);
#pragma GCC unroll 16
  for (std::size_t power = kMillsTerms - 2; power > 0; power -= 2) {
    even = hn::MulAdd(even, square, All(coefficients[power - 2]));
    odd = hn::MulAdd(odd, square, All(coefficients[power - 1]));
  }
  return hn::MulAdd(odd, x, even);
}

// Each stage is a short loop over a block of columns, so that the processor overlaps their long
// chains of dependent operations.
void SolveBlock(const SlabBatch& batch, std::size_t first, std::size_t size, const double* mills) {
  HWY_ALIGN double ratio[kBlock], low[kBlock], high[kBlock], density[kBlock], error[kBlock];
  HWY_ALIGN double objective[kBlock], width[kBlock];
  const double* scores = batch.score + first;
  const double* rates = batch.rate + first;
  for (std::size_t i = 0; i < size; i += kLanes) {
    const Vec z = hn::Abs(hn::LoadU(kTag, scores + i));
    const Vec rate = hn::LoadU(kTag, rates + i);
    const Vec least = hn::Max(hn::Sub(z, rate), hn::Zero(kTag));
    const Vec guess = hn::Mul(z, hn::LoadU(kTag, batch.shrinkage + first + i));
    hn::Store(least, kTag, low + i);
    hn::Store(z, kTag, high + i);
    hn::Store(hn::Max(least, guess), kTag, ratio + i);
  }
  bool done = false;
  for (int iteration = 0; iteration < kSlabIterations && !done; ++iteration) {
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec u = hn::Min(hn::Load(kTag, ratio + i), All(36));
      const Vec phi = hn::Mul(All(kNormalPeak), hn::Exp(kTag, hn::Mul(All(-0.5), hn::Mul(u, u))));
      hn::Store(phi, kTag, density + i);
      hn::Store(hn::NegMulAdd(phi, MillsRatio(u, mills), All(1)), kTag, error + i);
    }
    Vec largest_step = hn::Zero(kTag);
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec z = hn::Abs(hn::LoadU(kTag, scores + i));
      const Vec rate = hn::LoadU(kTag, rates + i);
      const Vec u = hn::Load(kTag, ratio + i);
      const Vec w = hn::Mul(rate, hn::Load(kTag, density + i));
      const Vec pull = hn::Mul(rate, hn::Load(kTag, error + i));
      const Vec root = hn::Sqrt(hn::MulAdd(w, w, All(1)));
      const Vec inverse = hn::Div(All(1), hn::Mul(root, hn::Add(root, w)));
      const Vec t = hn::Mul(inverse, root);
      const Vec t_slope = hn::Mul(hn::Mul(u, w), inverse);
      const Vec m = hn::Mul(u, t);
      const Vec excess = hn::Sub(hn::Add(m, pull), z);
      const Vec newton = hn::Div(excess, hn::MulAdd(u, t_slope, hn::Add(root, w)));
      const auto above = hn::Gt(excess, hn::Zero(kTag));
      const Vec lo = hn::IfThenElse(above, hn::Load(kTag, low + i), u);
      const Vec hi = hn::IfThenElse(above, u, hn::Load(kTag, high + i));
      Vec next = hn::Sub(u, newton);
      const auto astray = hn::And(hn::Gt(hn::Abs(newton), All(kSlabStep)),
                                  hn::Or(hn::Lt(next, lo), hn::Gt(next, hi)));
      next = hn::IfThenElse(astray, hn::Mul(All(0.5), hn::Add(lo, hi)), next);
      largest_step =
          hn::Max(largest_step, hn::Div(hn::Abs(newton), hn::MulAdd(u, All(1e-8), All(1))));
      hn::Store(lo, kTag, low + i);
      hn::Store(hi, kTag, high + i);
      hn::Store(next, kTag, ratio + i);
      hn::Store(t, kTag, width + i);
      hn::StoreU(hn::NegMulAdd(t_slope, newton, t), kTag, batch.sd + first + i);
      // f + log t, which is stationary at the root, so the last step need not be applied to it.
      const Vec linear = hn::MulAdd(All(0.5), m, hn::Sub(pull, z));
      hn::Store(hn::MulAdd(m, linear, hn::Mul(t, hn::MulAdd(All(0.5), t, hn::Add(w, w)))), kTag,
                objective + i);
    }
    done = hn::GetLane(hn::MaxOfLanes(kTag, largest_step)) < kSlabStep;
  }
  for (std::size_t i = 0; i < size; i += kLanes) {
    const Vec exponent =
        hn::Sub(All(batch.log_odds + kSlabConstant), hn::Load(kTag, objective + i));
    const Vec odds = hn::Mul(hn::Mul(hn::LoadU(kTag, rates + i), hn::Load(kTag, width + i)),
                             hn::Exp(kTag, hn::Min(exponent, All(600))));
    hn::Store(odds, kTag, density + i);
  }
  for (std::size_t i = 0; i < size; i += kLanes) {
    const Vec odds = hn::Load(kTag, density + i);
    const Vec q = hn::Div(odds, hn::Add(odds, All(1)));
    const Vec score = hn::LoadU(kTag, scores + i);
    const Vec u = hn::Load(kTag, ratio + i);
    const Vec t = hn::LoadU(kTag, batch.sd + first + i);
    const Vec m = hn::CopySign(hn::Mul(u, t), score);
    const Vec fit = hn::MulAdd(score, m, hn::Mul(All(-0.5), hn::MulAdd(m, m, hn::Mul(t, t))));
    hn::StoreU(hn::Div(u, hn::Max(hn::Abs(score), All(1e-3))), kTag, batch.shrinkage + first + i);
    hn::StoreU(m, kTag, batch.mean + first + i);
    hn::StoreU(q, kTag, batch.inclusion + first + i);
    hn::StoreU(hn::MulSub(q, hn::Add(fit, All(batch.log_odds)), hn::Log1p(kTag, odds)), kTag,
               batch.divergence + first + i);
  }
}

void SolveSlabsImpl(const SlabBatch& batch, const double* mills) {
  for (std::size_t first = 0; first < batch.size; first += kBlock) {
    SolveBlock(batch, first, std::min(kBlock, batch.size - first), mills);
  }
}

}  // namespace isvb::core::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace isvb::core::kernels {

HWY_EXPORT(SolveSlabsImpl);

void SolveSlabs(const SlabBatch& batch) {
  static const auto mills = FitMillsRatio();
  HWY_DYNAMIC_DISPATCH(SolveSlabsImpl)(batch, mills.data());
}

}  // namespace isvb::core::kernels
#endif
