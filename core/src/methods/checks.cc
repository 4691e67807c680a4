#include "methods/checks.h"

#include <algorithm>
#include <cmath>

#include "data/messages.h"
#include "support/search.h"

namespace isvb::core {
namespace {

TargetDiagnostics DescribeTarget(const Problem& problem, const Split& split, Index target) {
  const Design& design = problem.design;
  // The target lies in the span of the last directions, so their loadings give its inner products.
  Vector correlation = Vector::Zero(design.size());
  for (Index i = design.directions(); i < split.design.directions(); ++i) {
    AddScaled(split.design.loadings(i)[target], split.design.loadings(i).data(), correlation);
  }
  correlation.array() *= design.inverse_norm().array() * design.inverse_norm()[target];
  Index closest = -1;
  double shared = 0;
  double apart = 0;
  for (Index j = 0; j < design.size(); ++j) {
    if (!split.design.usable(j)) continue;
    if (closest < 0 || std::abs(correlation[j]) > std::abs(correlation[closest])) closest = j;
    const double unit = problem.model.standardize ? design.workspace().squares()[j] : 1;
    const double squares = 1 / (unit * design.inverse_norm()[j] * design.inverse_norm()[j]);
    shared = std::max(shared, squares * correlation[j] * correlation[j]);
    apart = std::max(apart, squares * std::max(1 - correlation[j] * correlation[j], 1e-15));
  }
  const std::string& name = design.workspace().name(target);
  if (closest < 0) return {name};
  return {name, std::sqrt(shared / apart), design.workspace().name(closest),
          std::clamp(correlation[closest], -1.0, 1.0)};
}

// The paper asks for |W| / p <= lambda <= 4 |W| sqrt(log p), where |W| is the longest column, in
// the units that lambda applies to.
void CheckSlabRate(const Problem& problem, const Design& design, FitRecord& record) {
  const Model& model = problem.model;
  const auto p = static_cast<double>(design.CountUsable());
  if (p < 2) return;
  double squares = 0;
  Index smallest = -1;
  for (Index j = 0; j < design.size(); ++j) {
    if (!design.usable(j)) continue;
    const Vector& own = design.workspace().squares();
    if (smallest < 0 || own[j] < own[smallest]) smallest = j;
    const double unit = model.standardize
                            ? design.workspace().squares()[j] / static_cast<double>(design.rows())
                            : record.noise_sd * record.noise_sd;
    squares = std::max(squares, 1 / (unit * design.inverse_norm()[j] * design.inverse_norm()[j]));
  }
  const double low = std::sqrt(squares) / p;
  const double high = 4 * std::sqrt(squares * std::log(p));
  // The lower bound serves a theory of many columns. With few, the default falls below it
  // harmlessly.
  const bool harmless =
      model.slab_rate == Model().slab_rate && p < static_cast<double>(design.dof());
  if (model.slab_rate <= high && (model.slab_rate >= low || harmless)) {
    // The paper's columns are all of one size. Here one may be so small that the bound fails for
    // it.
    const double own_high =
        4 * std::sqrt(design.workspace().squares()[smallest] * std::log(p)) / record.noise_sd;
    if (model.standardize || model.slab_rate <= own_high) return;
    const std::string& name = design.workspace().name(smallest);
    record.warnings.push_back(
        MakeWarning("slab_rate_out_of_range",
                    "control " + Quoted(name) +
                        " is so small in its units that the slab rate (lambda) holds its effect "
                        "near zero. Standardize, or rescale it.",
                    {name}));
    return;
  }
  record.warnings.push_back(MakeWarning(
      "slab_rate_out_of_range", "the slab rate (lambda) is " + Brief(model.slab_rate) +
                                    ", outside the range " + Brief(low) + " to " + Brief(high) +
                                    " that the method's theory covers here. Choose one inside it" +
                                    (model.standardize ? "." : ", or standardize.")));
}

void CheckSupportSize(const Problem& problem, const Design& design, FitRecord& record) {
  const double size = record.diagnostics.support_size;
  const auto dof = static_cast<double>(design.dof());
  const auto p = static_cast<double>(design.CountUsable());
  const bool lasso = record.method == Method::kZz || record.method == Method::kJm;
  // Finding s of p columns takes of the order of s log(e p / s) rows. A lasso keeps many more
  // columns than matter, and has a warning of its own.
  if (!lasso && size >= 1 && size * (1 + std::log(p / size)) > 0.75 * dof) {
    record.warnings.push_back(MakeWarning(
        "large_support", "about " + Brief(std::round(size), 9) +
                             " controls were selected, too many for " +
                             std::to_string(record.rows) +
                             " rows: the method assumes that few matter, and the interval may be "
                             "too short. Check it with calibrate."));
  }
  const bool plug_in = problem.model.noise != Noise::kKnown && record.posterior.base.dof == 0;
  if (plug_in && dof - size < 30) {
    record.warnings.push_back(MakeWarning(
        "few_rows", "the noise is estimated from about " +
                        Brief(std::round(std::max(dof - size, 1.0))) +
                        " degrees of freedom, but treated as known, so the interval is too short. "
                        "Methods refined and robust, with noise auto, allow for that."));
  }
}

void CheckLeverage(const Problem& problem, Index target, FitRecord& record) {
  Index row = 0;
  if (problem.design.Column(target).cwiseAbs2().maxCoeff(&row) < 0.8) return;
  const std::string& name = problem.design.workspace().name(target);
  record.warnings.push_back(MakeWarning(
      "one_row_decides",
      "nearly all the variation of target " + Quoted(name) + " is in row " +
          std::to_string(row + 1) +
          " (counting from 1), so its interval holds only if that row's noise is normal.",
      {name}));
}

}  // namespace

void CheckKnownNoise(const Problem& problem, double seen_sd, FitRecord& record) {
  seen_sd *= problem.response.scale();
  const double margin = 1.3 + 3 / std::sqrt(static_cast<double>(problem.design.dof()));
  if (seen_sd <= margin * problem.model.noise_sd) return;
  record.warnings.push_back(
      MakeWarning("noise_mismatch",
                  "the noise's sd is given as " + Brief(problem.model.noise_sd) +
                      ", but the best sparse fit leaves " + Brief(seen_sd, 2) +
                      ", so the interval may be far too short. Check it, or use noise auto."));
}

void CheckResponse(const Problem& problem, const Support& support, FitRecord& record) {
  const Response& response = problem.response;
  const Workspace& workspace = problem.design.workspace();
  const std::string subject = "the response " + Quoted(response.name());
  const double squares = SquaredNorm(response.values());
  const Vector correlation = problem.design.Correlate(support.members(), response.values());
  for (Index place = 0; place < support.size(); ++place) {
    const double unexplained = 1 - correlation[place] * correlation[place] / squares;
    const std::string& name = workspace.name(support.members()[place]);
    if (unexplained < 1e-13 && support.rss() <= std::max(response.exact_rss(), 1e-20)) {
      throw InvalidInput(subject + " is among the controls: " + Quoted(name) +
                         " is an exact copy of it, up to units. Exclude that column.");
    }
    if (unexplained < 1e-3) {
      record.warnings.push_back(
          MakeWarning("response_among_controls",
                      "control " + Quoted(name) + " is nearly a copy of " + subject +
                          ". If it was computed from the response, exclude it.",
                      {name}));
    }
  }
  if (support.rss() <= response.exact_rss() && problem.model.noise != Noise::kKnown) {
    const auto names = workspace.Names(support.Essential(response.exact_rss()));
    throw InvalidInput(subject + " is fitted exactly by the targets" +
                       (problem.design.directions() > 0 ? " and the forced controls" : "") +
                       (names.empty() ? "" : ", with " + QuotedList(names)) +
                       ", so there is no noise to estimate. Exclude any column that was computed "
                       "from the response" +
                       (names.size() > 10 ? ", remove repeated rows" : "") +
                       ", or give the noise's sd.");
  }
  if (response.binary()) {
    record.warnings.push_back(MakeWarning(
        "binary_response",
        subject + " has only two values, but the model is linear with constant noise: effects are "
                  "changes in probability, not log odds, and the intervals are approximate.",
        {response.name()}));
  }
}

void CheckConfounding(const Problem& problem, const Indices& selected, FitRecord& record) {
  constexpr double kStrongPartialSquare = 0.25;
  const Design& design = problem.design;
  Indices members = selected;
  members.resize(std::min<std::size_t>(members.size(), LargestSupport(design)));
  members.insert(members.begin(), problem.targets.begin(), problem.targets.end());
  Support support(design);
  support.AddAll(members);
  const Index candidates = design.CountUsable();
  for (const Index target : problem.targets) {
    const Index place = std::ranges::find(support.members(), target) - support.members().begin();
    if (place == support.size()) continue;
    std::vector<std::pair<double, Index>> strong;
    for (Index j = 0; j < design.size(); ++j) {
      const double square = support.PartialSquare(place, j);
      if (square > kStrongPartialSquare &&
          PassesExtendedBic(square, design.dof() - support.size() + 1, candidates, 0)) {
        strong.emplace_back(square, j);
      }
    }
    if (strong.empty()) continue;
    std::ranges::stable_sort(strong, std::greater(), &std::pair<double, Index>::first);
    std::vector<std::string> names;
    names.reserve(strong.size());
    for (const auto& entry : strong) names.push_back(design.workspace().name(entry.second));
    std::string message =
        "target " + Quoted(design.workspace().name(target)) + " is strongly predicted by " +
        QuotedList(names) + " (partial R-squared " + (names.size() > 1 ? "up to " : "") +
        Brief(strong.front().first, 2) +
        "), which the fit left out. Even a weak effect of such a column is booked to the target, "
        "and the interval may miss. Use method robust.";
    record.warnings.push_back(MakeWarning("confounding", std::move(message), std::move(names)));
  }
}

void Diagnose(const Problem& problem, const Start& start, FitRecord& record) {
  for (const Index target : problem.targets) {
    record.diagnostics.targets.push_back(DescribeTarget(problem, start.split, target));
    CheckLeverage(problem, target, record);
  }
  if (record.method == Method::kIsvb || record.method == Method::kMf) {
    CheckSlabRate(problem, start.split.design, record);
  }
  CheckSupportSize(problem, start.split.design, record);
}

}  // namespace isvb::core
