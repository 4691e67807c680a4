// The method of Castillo, L'Huillier, Ray and Travis: the exact posterior of beta*, and a
// mean-field one of the nuisance coefficients.

#include <cmath>

#include "data/messages.h"
#include "methods/checks.h"
#include "methods/method.h"

namespace isvb::core {

MeanField RunMeanField(const Problem& problem, const Start& start, const Design& design,
                       const Vector& response, std::span<const Index> support,
                       std::span<const double> coefficients, FitRecord& record) {
  const Model& model = problem.model;
  CaviOptions options{.slab_rate = model.slab_rate * design.inverse_norm(),
                      .noise_sd = start.noise_sd,
                      .learn_noise = !start.noise_is_fixed,
                      .inclusion_prior = model.inclusion_prior,
                      .tolerance = model.tolerance,
                      .max_sweeps = model.max_sweeps};
  if (model.standardize) {
    // The prior is tied to the first estimate of the noise. If it followed the later ones, their
    // update would no longer raise the ELBO.
    const auto rows = static_cast<double>(design.rows());
    options.slab_rate.array() *=
        (design.workspace().squares() / rows).array().sqrt() / start.noise_sd;
  } else {
    options.slab_rate *= problem.response.scale();
  }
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
}

}  // namespace isvb::core
