// Scores of the columns that could enter a least-squares fit.

#include <algorithm>

#include "kernels/kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/flips.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace isvb::core::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::ScalableTag<double> kTag;
constexpr hn::CappedTag<double, 1> kOne;
constexpr std::size_t kLanes = hn::MaxLanes(kTag);

// Loads the squared correlations and the remaining squares at `j`, and says which columns may enter
// and gain more than `least_gain`. Most do not, and this takes no division.
template <class D>
HWY_INLINE auto Screen(D tag, const Entrants& entrants, std::size_t j, double least_gain,
                       hn::Vec<D>& square, hn::Vec<D>& remaining) {
  auto correlation = hn::LoadU(tag, entrants.correlation + j);
  remaining = hn::LoadU(tag, entrants.remaining + j);
  if (entrants.slopes != nullptr) {
    const auto slope = hn::LoadU(tag, entrants.slopes + j);
    correlation = hn::MulAdd(slope, hn::Set(tag, entrants.coefficient), correlation);
    remaining = hn::MulAdd(hn::Mul(slope, slope), hn::Set(tag, entrants.pivot), remaining);
  }
  square = hn::Mul(correlation, correlation);
  return hn::And(hn::Gt(square, hn::Mul(remaining, hn::Set(tag, least_gain))),
                 hn::Gt(remaining, hn::LoadU(tag, entrants.least_remaining + j)));
}

HWY_INLINE void Consider(const Entrants& entrants, std::size_t first, std::size_t last,
                         Entrant& best) {
  for (std::size_t j = first; j < last; ++j) {
    hn::Vec<decltype(kOne)> square;
    hn::Vec<decltype(kOne)> remaining;
    if (hn::AllFalse(kOne, Screen(kOne, entrants, j, best.gain, square, remaining))) continue;
    const double gain = hn::GetLane(square) / hn::GetLane(remaining);
    if (gain > best.gain) best = {static_cast<std::ptrdiff_t>(j), gain};
  }
}

Entrant BestEntrantImpl(const Entrants entrants, double least_gain) {
  Entrant best{-1, least_gain};
  std::size_t j = 0;
  for (; j + kLanes <= entrants.size; j += kLanes) {
    hn::Vec<decltype(kTag)> square;
    hn::Vec<decltype(kTag)> remaining;
    if (hn::AllFalse(kTag, Screen(kTag, entrants, j, best.gain, square, remaining))) continue;
    Consider(entrants, j, j + kLanes, best);
  }
  Consider(entrants, j, entrants.size, best);
  return best;
}

// -log(1 - x). Nearly always x is small, and twelve terms of the series are exact to 1e-13.
template <class D>
HWY_INLINE hn::Vec<D> MinusLogOneMinus(D tag, hn::Vec<D> x) {
  if (!hn::AllTrue(tag, hn::Lt(x, hn::Set(tag, 0.11)))) {
    return hn::Neg(hn::Log(tag, hn::Max(hn::Sub(hn::Set(tag, 1), x), hn::Set(tag, 1e-15))));
  }
  const auto square = hn::Mul(x, x);
  auto odd = hn::Set(tag, 1.0 / 11);
  auto even = hn::Set(tag, 1.0 / 12);
#pragma GCC unroll 8
  for (int power = 9; power > 0; power -= 2) {
    odd = hn::MulAdd(odd, square, hn::Set(tag, 1.0 / power));
    even = hn::MulAdd(even, square, hn::Set(tag, 1.0 / (power + 1)));
  }
  return hn::MulAdd(even, square, hn::Mul(odd, x));
}

// A weight is a long chain of dependent steps. Each step is therefore taken for a batch of columns
// in a short loop of its own, whose rounds the processor overlaps.
template <class D>
HWY_INLINE double Weigh(D tag, const Entrants& entrants, const EntrantWeighting& weighting,
                        std::size_t j, std::size_t last, double* weights) {
  constexpr std::size_t kWidth = hn::MaxLanes(D());
  constexpr std::size_t kBatch = 64;
  std::size_t starts[kBatch];
  hn::Vec<D> exponents[kBatch];
  hn::Vec<D> factors[kBatch];
  hn::Vec<D> square;
  hn::Vec<D> remaining;
  auto total = hn::Zero(tag);
  if (weights != nullptr) std::fill(weights + j, weights + last, 0.0);
  while (j < last) {
    std::size_t count = 0;
    for (const std::size_t stop = std::min(last, j + kBatch * kWidth); j < stop; j += kWidth) {
      const auto open = Screen(tag, entrants, j, weighting.least_gain, square, remaining);
      starts[count] = j;
      count += hn::AllFalse(tag, open) ? 0 : 1;
    }
    for (std::size_t i = 0; i < count; ++i) {
      const auto open = Screen(tag, entrants, starts[i], weighting.least_gain, square, remaining);
      const auto one = hn::Set(tag, 1);
      const auto inverse = hn::Div(one, hn::IfThenElse(open, remaining, one));
      exponents[i] = hn::Mul(hn::Mul(square, inverse), hn::Set(tag, weighting.scale));
      const auto ridge = hn::LoadU(tag, weighting.ridge + starts[i]);
      factors[i] = hn::IfThenElseZero(open, hn::Sqrt(hn::Mul(ridge, inverse)));
    }
    for (std::size_t i = 0; i < count; ++i) {
      auto exponent = exponents[i];
      if (weighting.dof > 0) {
        exponent = hn::Mul(hn::Set(tag, weighting.dof / 2), MinusLogOneMinus(tag, exponent));
      }
      exponents[i] = hn::Min(hn::Add(exponent, hn::Set(tag, weighting.offset)), hn::Set(tag, 600));
    }
    for (std::size_t i = 0; i < count; ++i) {
      const auto weight = hn::Mul(factors[i], hn::Exp(tag, exponents[i]));
      total = hn::Add(total, weight);
      if (weights != nullptr) hn::StoreU(weight, tag, weights + starts[i]);
    }
  }
  return hn::GetLane(hn::SumOfLanes(tag, total));
}

double WeighEntrantsImpl(const Entrants entrants, const EntrantWeighting weighting,
                         double* weights) {
  const std::size_t whole = entrants.size - entrants.size % kLanes;
  return Weigh(kTag, entrants, weighting, 0, whole, weights) +
         Weigh(kOne, entrants, weighting, whole, entrants.size, weights);
}

}  // namespace isvb::core::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace isvb::core::kernels {

HWY_EXPORT(BestEntrantImpl);
HWY_EXPORT(WeighEntrantsImpl);

Entrant BestEntrant(const Entrants& entrants, double least_gain) {
  return HWY_DYNAMIC_DISPATCH(BestEntrantImpl)(entrants, least_gain);
}

double WeighEntrants(const Entrants& entrants, const EntrantWeighting& weighting, double* weights) {
  return HWY_DYNAMIC_DISPATCH(WeighEntrantsImpl)(entrants, weighting, weights);
}

}  // namespace isvb::core::kernels
#endif
