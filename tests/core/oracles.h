#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "design/design.h"
#include "isvb/fit.h"

// Plain, slow implementations that the fast ones are held to, and simulated tables.

namespace isvb::core::testing {

/// Columns x0, x1, ... and the response y.
struct Table {
  Matrix x;
  Vector y;

  [[nodiscard]] std::shared_ptr<const Dataset> ToDataset() const;
};

/// Equicorrelated columns, of which the first have the given effects, and noise of sd 1.
Table Simulate(Index rows, Index columns, double correlation, const std::vector<double>& effects,
               std::uint64_t seed);

Model ModelOf(std::vector<std::string> targets, Method method = Method::kIsvb);
Summary FitAndSummarize(const Table& table, const Model& model, const Query& query = {});
std::vector<std::string> WarningCodes(const Summary& summary);

/// A table as the core's private parts see it, beside the same thing in dense matrices: centred,
/// with columns of unit length.
struct Prepared {
  explicit Prepared(const Table& table);

  std::shared_ptr<const Dataset> dataset;
  Context context;
  Workspace workspace;
  Design design;
  Matrix unit;
  Vector response;
};

/// Ridge regression on some columns, by the normal equations.
struct Ridge {
  Ridge(const Matrix& x, const Vector& y, const Indices& columns, double ridge);

  Vector coefficients;
  Matrix inverse;
  /// With the penalty.
  double rss = 0;
  double log_determinant = 0;
};

/// The integral of a smooth function, by Simpson's rule.
double Integrate(const std::function<double(double)>& function, double low, double high,
                 int steps = 4000);

/// f(m, t) of kernels/slab.h, with E|N(m, t^2)| by quadrature.
double SlabObjective(double score, double rate, double mean, double sd);

struct PlainMeanField {
  Vector inclusion;
  Vector mean;
  Vector sd;
  double noise_sd = 0;
  double elbo = 0;
};

/// Coordinate ascent as the textbook has it: one column after another, on an explicit matrix of
/// any scale, with the slab found by alternating bisections. Unset `prior` and `noise_sd` are
/// learned.
PlainMeanField PlainCavi(const Matrix& w, const Vector& y, double dof, const Vector& rate,
                         Vector start, std::optional<double> prior, std::optional<double> noise_sd);

/// The lasso by coordinate descent.
Vector PlainLasso(const Matrix& x, const Vector& y, double penalty);

}  // namespace isvb::core::testing
