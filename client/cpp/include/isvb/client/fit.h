#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <memory>

#include "isvb/client/results.h"

namespace isvb {

namespace internal {
class DrawReader;
class FitQuery;
}  // namespace internal

/// Consecutive draws: a row for each draw and a column for each target.
using Draws = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Draws in chunks of about 1 MiB, fetched as they are read. It can be read once. Destroying it
/// cancels the rest.
class DrawStream {
 public:
  class Iterator {
   public:
    using value_type = Draws;
    using difference_type = std::ptrdiff_t;

    const Draws& operator*() const { return stream_->chunk_; }
    const Draws* operator->() const { return &stream_->chunk_; }
    Iterator& operator++();
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t) const { return stream_->chunk_.rows() == 0; }

   private:
    friend class DrawStream;
    explicit Iterator(DrawStream* stream) : stream_(stream) {}
    DrawStream* stream_;
  };

  DrawStream(DrawStream&&) noexcept;
  DrawStream& operator=(DrawStream&&) noexcept;
  ~DrawStream();

  Iterator begin();
  std::default_sentinel_t end() const { return {}; }

 private:
  friend class Fit;
  explicit DrawStream(std::unique_ptr<internal::DrawReader> reader);

  std::unique_ptr<internal::DrawReader> reader_;
  Draws chunk_;
};

/// The posterior of the targets. Methods with capitals ask the server, which answers from its
/// cached fit. A Fit keeps its dataset and connection alive, and may be shared between threads.
class Fit {
 public:
  /// The answer to the query that made this fit.
  const Summary& summary() const { return summary_; }
  const Eigen::VectorXd& mean() const { return summary_.region.center; }
  const Eigen::MatrixXd& covariance() const { return summary_.covariance; }
  const std::vector<Warning>& warnings() const { return summary_.warnings; }

  /// Equal-tailed intervals: a row for each target, holding its lower and upper end.
  Eigen::MatrixX2d Interval(double level = 0.95) const;

  /// The joint credible ellipsoid.
  isvb::Region Region(double level = 0.95) const;

  /// The posterior of weights' targets.
  Estimate Contrast(const Eigen::Ref<const Eigen::VectorXd>& weights, double level = 0.95) const;

  /// A row for each draw. Draw i depends only on the fit, the seed and i.
  Eigen::MatrixXd Sample(std::uint64_t draws, std::uint64_t seed = 0) const;

  /// The same draws in constant memory. Throwing from `consume` cancels the rest.
  void Sample(std::uint64_t draws, std::uint64_t seed,
              const std::function<void(const Draws&)>& consume) const;

  /// The same draws for a range-for: `for (const isvb::Draws& chunk : fit.Stream(n, seed))`.
  DrawStream Stream(std::uint64_t draws, std::uint64_t seed = 0) const;

 private:
  friend class Dataset;
  Fit(std::shared_ptr<const internal::FitQuery> query, Summary summary);

  std::shared_ptr<const internal::FitQuery> query_;
  Summary summary_;
};

}  // namespace isvb
