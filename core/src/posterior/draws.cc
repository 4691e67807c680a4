#include "posterior/draws.h"

#include <algorithm>
#include <cmath>

#include "design/random.h"

namespace isvb::core {
namespace {

// Gamma(shape >= 1), by the method of Marsaglia and Tsang (2000).
double Gamma(double shape, Random& random) {
  const double d = shape - 1.0 / 3;
  while (true) {
    const double x = random.Normal();
    const double root = 1 + x / std::sqrt(9 * d);
    if (root <= 0) continue;
    const double v = root * root * root;
    const double u = random.Uniform();
    if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) {
      return d * v;
    }
  }
}

// The first entry above `value`, or the size. Without branches: they could not be predicted.
std::size_t Locate(const std::vector<double>& sorted, double value) {
  std::size_t first = 0;
  for (std::size_t length = sorted.size(); length > 1; length -= length / 2) {
    first += sorted[first + length / 2 - 1] <= value ? length / 2 : 0;
  }
  return first + (sorted[first] <= value ? 1 : 0);
}

}  // namespace

Draws::Draws(const Posterior& posterior, Indices order)
    : order_(std::move(order)), dof_(posterior.base.dof), components_(posterior.base.components) {
  const SpikeSlabSum& sum = posterior.debiasing;
  const auto k = static_cast<Index>(order_.size());
  Vector shift = Vector::Zero(k);
  Matrix spread = Matrix::Zero(k, k);
  double hazard = 0;
  for (Index j = 0; j < sum.size(); ++j) {
    const auto effect = sum.effects.col(j);
    if (sum.inclusion[j] > 1 - 1e-15) {
      shift += sum.slab_mean[j] * effect;
      spread.noalias() += sum.slab_sd[j] * sum.slab_sd[j] * effect * effect.transpose();
    } else if (sum.inclusion[j] > 0) {
      cumulative_hazard_.push_back(hazard -= std::log1p(-sum.inclusion[j]));
      terms_.insert(terms_.end(), {sum.slab_mean[j], sum.slab_sd[j]});
      terms_.insert(terms_.end(), effect.data(), effect.data() + k);
    }
  }
  chance_of_none_ = std::exp(-hazard);
  double weight = 0;
  for (auto& component : components_) {
    cumulative_weight_.push_back(weight += component.weight);
    component.mean += shift;
    component.scale = CholeskyFactor(component.scale + spread);
  }
}

void Draws::Fill(std::uint64_t seed, std::uint64_t first, std::span<double> out) const {
  const std::size_t k = order_.size();
  std::vector<double> draw(k);
  for (std::size_t row = 0; row < out.size() / k; ++row) {
    Random random(seed, first + row);
    const std::size_t chosen =
        components_.size() == 1
            ? 0
            : std::min(Locate(cumulative_weight_, random.Uniform()), components_.size() - 1);
    const double* mean = components_[chosen].mean.data();
    const double* factor = components_[chosen].scale.data();
    const double stretch = dof_ > 0 ? std::sqrt(dof_ / 2 / Gamma(dof_ / 2, random)) : 1;
    // From the last column of the triangle to the first, each starts one more entry.
    for (std::size_t column = k; column-- > 0;) {
      const double normal = stretch * random.Normal();
      draw[column] = mean[column] + factor[column * k + column] * normal;
      for (std::size_t i = column + 1; i < k; ++i) draw[i] += factor[column * k + i] * normal;
    }

    double position = 0;
    while (true) {
      const double u = random.Uniform();
      if (u <= chance_of_none_) break;
      position -= std::log(u);
      if (position >= cumulative_hazard_.back()) break;
      const std::size_t j = Locate(cumulative_hazard_, position);
      const double* term = terms_.data() + j * (k + 2);
      const double theta = term[0] + term[1] * random.Normal();
      for (std::size_t i = 0; i < k; ++i) draw[i] += term[2 + i] * theta;
      position = cumulative_hazard_[j];
    }
    for (std::size_t i = 0; i < k; ++i) out[row * k + i] = draw[order_[i]];
  }
}

}  // namespace isvb::core
