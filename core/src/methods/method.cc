#include "methods/method.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "data/messages.h"
#include "isvb/fit.h"
#include "methods/checks.h"
#include "methods/identification.h"
#include "support/search.h"

namespace isvb::core {
namespace {

// In the order of the enum Method.
constexpr std::array kMethods = {FitIsvb, FitRefined, FitRobust, FitMf, FitZz, FitJm};

// sqrt(RSS / (n - s - 1)), with n less the forced controls.
double LassoNoise(const Problem& problem, FitRecord& record) {
  const LassoFit& lasso = problem.response.Lasso(problem.design);
  if (lasso.saturated) {
    record.warnings.push_back(MakeWarning(
        "lasso_saturated", "the lasso selected " + std::to_string(lasso.members.size()) +
                               " columns, nearly one for each row, so its estimate of the noise is "
                               "unreliable. Give the noise if you know it."));
  }
  const Index dof =
      problem.design.rows() - problem.design.directions() - std::ssize(lasso.members) - 1;
  return std::sqrt(SquaredNorm(lasso.residual) / static_cast<double>(dof));
}

Start MakeStart(const Problem& problem, FitRecord& record) {
  const Model& model = problem.model;
  Start start{Split(problem, problem.design)};
  RequireIdentified(problem);

  const bool debiased = model.method == Method::kZz || model.method == Method::kJm;
  const bool by_lasso = model.noise == Noise::kLassoCv || (debiased && model.noise == Noise::kAuto);
  start.noise_is_fixed = by_lasso || model.noise == Noise::kKnown;
  if (model.noise == Noise::kKnown) start.noise_sd = model.noise_sd / problem.response.scale();

  // An estimate of the noise that is too small would send the search through every column, so the
  // search makes its own unless the noise is known.
  Support support(start.split.design, start.split.response);
  const double seen_sd = std::sqrt(
      SearchSupport(support, {start.noise_sd * start.noise_sd, problem.response.exact_rss()}));
  CheckResponse(problem, support, record);
  if (model.noise == Noise::kKnown) CheckKnownNoise(problem, seen_sd, record);
  start.support = support.members();
  start.coefficients = support.coefficients();
  start.inverse = Matrix::NullaryExpr(support.size(), support.size(),
                                      [&](Index i, Index j) { return support.inverse(i, j); });
  if (by_lasso) start.noise_sd = LassoNoise(problem, record);
  if (!start.noise_is_fixed) start.noise_sd = seen_sd;
  if (by_lasso || debiased) {
    const LassoFit& lasso = problem.response.Lasso(problem.design);
    record.diagnostics.lasso_support_size = lasso.members.size();
    record.diagnostics.lasso_penalty = lasso.penalty * problem.response.scale() /
                                       std::sqrt(static_cast<double>(problem.design.rows()));
  }
  return start;
}

}  // namespace

FitRecord Solve(const Problem& problem) {
  const Workspace& workspace = problem.controls.workspace();
  FitRecord record{.method = problem.model.method,
                   .targets = workspace.Names(problem.targets),
                   .rows = workspace.dataset().rows(),
                   .warnings = problem.controls.warnings()};
  const Start start = MakeStart(problem, record);
  kMethods.at(static_cast<std::size_t>(problem.model.method))(problem, start, record);
  if (problem.model.noise == Noise::kKnown) record.noise_sd = problem.model.noise_sd;
  Diagnose(problem, start, record);
  return record;
}

void RecordControls(const Problem& problem, const Design& design, const Vector& inclusion,
                    const Vector& mean, FitRecord& record) {
  record.controls.reserve(design.size());
  auto target = problem.targets.begin();
  for (Index j = 0; j < design.size(); ++j) {
    if (target != problem.targets.end() && j == *target) {
      ++target;
    } else if (design.usable(j)) {
      record.controls.push_back({static_cast<std::uint32_t>(design.workspace().dataset_column(j)),
                                 inclusion[j],
                                 mean[j] * design.inverse_norm()[j] * problem.response.scale()});
      record.diagnostics.support_size += inclusion[j];
    }
  }
}

void RecordDebiasedLasso(const Problem& problem, const Start& start,
                         const std::vector<Vector>& scores, FitRecord& record) {
  const Design& design = problem.design;
  const LassoFit& lasso = problem.response.Lasso(design);
  Vector inclusion = Vector::Zero(design.size());
  Vector theta = Vector::Zero(design.size());
  for (std::size_t i = 0; i < lasso.members.size(); ++i) {
    inclusion[lasso.members[i]] = 1;
    theta[lasso.members[i]] = lasso.coefficients[i];
  }
  RecordControls(problem, design, inclusion, theta, record);
  record.noise_sd = start.noise_sd * problem.response.scale();

  const auto k = static_cast<Index>(scores.size());
  Vector mean(k);
  Matrix covariance(k, k);
  for (Index t = 0; t < k; ++t) {
    const double unit = design.inverse_norm()[problem.targets[t]];
    mean[t] = (theta[problem.targets[t]] + Dot(scores[t], lasso.residual)) * unit *
              problem.response.scale();
    for (Index other = 0; other <= t; ++other) {
      covariance(t, other) = covariance(other, t) =
          record.noise_sd * unit * Dot(scores[t], scores[other]) * record.noise_sd *
          design.inverse_norm()[problem.targets[other]];
    }
  }
  record.posterior = NormalPosterior(std::move(mean), std::move(covariance));
}

Fit FitModel(const Dataset& dataset, const Model& model, const Context& context) {
  const auto started = std::chrono::steady_clock::now();
  Validate(model, dataset);
  context.ThrowIfCancelled();
  const Controls controls(dataset, model, context);
  const Response response(controls, model.response);
  FitRecord record = Solve(MakeProblem(model, controls, response, model.targets, context));
  record.diagnostics.passes = controls.workspace().passes();
  return Fit(std::move(record), started);
}

}  // namespace isvb::core
