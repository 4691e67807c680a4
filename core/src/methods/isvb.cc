// The method of Castillo, L'Huillier, Ray and Travis: the exact posterior of beta*, and a
// mean-field one of the nuisance coefficients.

#include <cmath>

#include "data/messages.h"
#include "methods/checks.h"
#include "methods/method.h"

namespace isvb::core {
namespace {

// Lambda, as it applies to the coefficients of `design`.
Vector SlabRates(const Problem& problem, const Start& start, const Design& design) {
  const Vector rates = problem.model.slab_rate * design.inverse_norm();
  if (!problem.model.standardize) return rates * problem.response.scale();
  // The prior is tied to the first estimate of the noise. If it followed the later ones, their
  // update would no longer raise the ELBO.
  const auto rows = static_cast<double>(design.rows());
  return rates.array() * ((design.workspace().squares() / rows).array().sqrt() / start.noise_sd);
}

// The slab moves least squares by sigma^2 inverse(Gram) (rate * sign). That is far when correlated
// controls have large effects of opposite signs, and the interval does not allow for it.
void CheckShrinkage(const Problem& problem, const Start& start, FitRecord& record) {
  if (start.support.empty()) return;
  const Vector rates = SlabRates(problem, start, start.split.design);
  Vector pull(start.inverse.rows());
  for (Index i = 0; i < pull.size(); ++i) {
    pull[i] = std::copysign(rates[start.support[i]] * start.noise_sd * start.noise_sd,
                            start.coefficients[i]);
  }
  const auto& [base, debiasing] = record.posterior;
  const Vector variance = (base.Covariance() + debiasing.Covariance()).diagonal();
  const Matrix effects = debiasing.effects(Eigen::all, start.support);
  const Vector bias = effects * (start.inverse * pull);
  for (Index t = 0; t < bias.size(); ++t) {
    if (bias[t] * bias[t] < variance[t]) continue;
    record.warnings.push_back(
        MakeWarning("shrinkage",
                    "the prior shrinks the selected controls enough to move target " +
                        Quoted(record.targets[t]) +
                        " by more than its sd. Lower slab_rate, or use method refined.",
                    {record.targets[t]}));
  }
}

}  // namespace

MeanField RunMeanField(const Problem& problem, const Start& start, const Design& design,
                       const Vector& response, std::span<const Index> support,
                       std::span<const double> coefficients, FitRecord& record) {
  const Model& model = problem.model;
  const CaviOptions options{.slab_rate = SlabRates(problem, start, design),
                            .noise_sd = start.noise_sd,
                            .learn_noise = !start.noise_is_fixed,
                            .inclusion_prior = model.inclusion_prior,
                            .tolerance = model.tolerance,
                            .max_sweeps = model.max_sweeps};
  MeanField fit = FitMeanField(design, response, support, coefficients, options);

  record.noise_sd = fit.noise_sd * problem.response.scale();
  record.diagnostics.sweeps = fit.sweeps;
  record.diagnostics.elbo =
      fit.elbo.back() - static_cast<double>(design.dof()) * std::log(problem.response.scale());
  if (!fit.converged) {
    record.converged = false;
    record.warnings.push_back(MakeWarning(
        "not_converged", "coordinate ascent had not converged after " + std::to_string(fit.sweeps) +
                             " sweeps, so the answer may be off. Raise max_sweeps or tolerance."));
  }
  return fit;
}

MeanField FitNuisance(const Problem& problem, const Start& start, FitRecord& record) {
  return RunMeanField(problem, start, start.split.design, start.split.response, start.support,
                      start.coefficients, record);
}

void FitIsvb(const Problem& problem, const Start& start, FitRecord& record) {
  const Split& split = start.split;
  const double scale = problem.response.scale();
  MeanField fit = FitNuisance(problem, start, record);
  RecordControls(problem, split.design, fit.inclusion, fit.inclusion.cwiseProduct(fit.slab_mean),
                 record);
  CheckConfounding(problem, fit.Selected(), record);
  record.star_covariance = record.noise_sd * record.noise_sd * split.star_covariance;
  record.posterior = NormalPosterior(scale * split.star_mean, record.star_covariance);
  record.posterior.debiasing = {scale * split.effects, std::move(fit.inclusion),
                                std::move(fit.slab_mean), std::move(fit.slab_sd)};
  CheckShrinkage(problem, start, record);
}

}  // namespace isvb::core
