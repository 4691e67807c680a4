#pragma once

#include <complex>
#include <memory>
#include <vector>

namespace isvb::core {

/// N(mean, variance), with a weight whose meaning depends on where it stands.
struct NormalTerm {
  double weight = 0;
  double mean = 0;
  double variance = 0;
};

/// The law of a sum of independent parts: one draw from the mixture `base`, each of `switches`
/// with probability `weight`, and each of `jumps` a Poisson(`weight`) number of times.
struct JumpLaw {
  std::vector<NormalTerm> base;
  std::vector<NormalTerm> switches;
  std::vector<NormalTerm> jumps;

  /// log E exp(tilt X).
  [[nodiscard]] double Cumulant(double tilt) const;
  /// The law whose density is this one's times exp(tilt x), rescaled. It has the same form.
  [[nodiscard]] JumpLaw Tilted(double tilt) const;
};

/// A JumpLaw as a Fourier series: its characteristic function on a grid that is fine enough for its
/// range, and long enough for its narrowest normal part.
///
/// A narrow peak with wide outliers would need too many terms. The event that no wide term occurs
/// then gets a series of its own, over its own short range, and what is left is smooth.
class FourierSeries {
 public:
  /// `padding` lengthens the period. Throws InvalidInput if the series would be too long.
  explicit FourierSeries(const JumpLaw& law, double padding = 0);

  [[nodiscard]] std::size_t SizeBytes() const {
    return values_.size() * sizeof(values_[0]) + (peak_ ? peak_->SizeBytes() : 0);
  }

  /// P(X <= x) and the density at x, each with an absolute error of about 1e-14.
  [[nodiscard]] std::pair<double, double> Evaluate(double x) const;
  /// E[exp(-tilt (X - x)); X > x] for tilt > 0, and the same over X < x for tilt < 0.
  [[nodiscard]] double DampedTail(double x, double tilt) const;

 private:
  // All but 1e-14 of the mass lies between these.
  double low_ = 0;
  double high_ = 0;
  double spacing_ = 0;
  std::vector<std::complex<double>> values_;  // At (i + 1/2) * spacing, without the peak.
  std::shared_ptr<const FourierSeries> peak_;
  double peak_mass_ = 0;
};

/// P(X > x) if `upper`, else P(X < x), with a small relative error however far out x is: the law is
/// tilted until x is at its centre.
double FarTail(const JumpLaw& law, double x, bool upper);

}  // namespace isvb::core
