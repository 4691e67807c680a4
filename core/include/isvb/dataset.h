#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace isvb::core {

struct ColumnStats {
  double mean = 0;
  /// The sum of squared deviations from the mean.
  double centered_squares = 0;
  /// The largest absolute value.
  double magnitude = 0;
  bool constant = false;
};

/// An immutable table of named, finite columns, shared by all fits on it.
class Dataset {
 public:
  /// `values` holds rows * names.size() doubles, column after column, and is not copied.
  /// Reads them once. Throws InvalidInput for an empty table, an empty or repeated name, or a
  /// value that is not finite.
  Dataset(std::vector<std::string> names, std::size_t rows, std::shared_ptr<const double> values);
  /// Also throws InvalidInput if the number of values does not match.
  Dataset(std::vector<std::string> names, std::size_t rows, std::vector<double> values);

  Dataset(const Dataset&) = delete;
  Dataset& operator=(const Dataset&) = delete;
  Dataset(Dataset&&) = default;
  Dataset& operator=(Dataset&&) = default;
  ~Dataset() = default;

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return names_.size(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::span<const double> values() const {
    return {values_.get(), rows_ * columns()};
  }
  [[nodiscard]] std::span<const double> column(std::size_t index) const {
    return values().subspan(index * rows_, rows_);
  }
  [[nodiscard]] const ColumnStats& stats(std::size_t index) const { return stats_[index]; }
  [[nodiscard]] std::optional<std::size_t> Find(std::string_view name) const;

 private:
  void Index();

  std::vector<std::string> names_;
  std::size_t rows_;
  std::shared_ptr<const double> values_;
  std::vector<ColumnStats> stats_;
  std::unordered_map<std::string_view, std::size_t> index_;  // Views into names_.
};

}  // namespace isvb::core
