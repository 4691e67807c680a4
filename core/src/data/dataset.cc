#include "isvb/dataset.h"

#include <algorithm>
#include <cmath>

#include "isvb/errors.h"
#include "kernels/kernels.h"

namespace isvb::core {

Dataset::Dataset(std::vector<std::string> names, std::size_t rows,
                 std::shared_ptr<const double> values)
    : names_(std::move(names)), rows_(rows), values_(std::move(values)) {
  Index();
}

Dataset::Dataset(std::vector<std::string> names, std::size_t rows, std::vector<double> values)
    : names_(std::move(names)), rows_(rows) {
  if (values.size() != rows * names_.size()) {
    throw InvalidInput("the table has " + std::to_string(values.size()) + " values, but " +
                       std::to_string(rows) + " rows and " + std::to_string(names_.size()) +
                       " columns. Give every column the same number of rows.");
  }
  const auto owner = std::make_shared<const std::vector<double>>(std::move(values));
  values_ = std::shared_ptr<const double>(owner, owner->data());
  Index();
}

void Dataset::Index() {
  if (rows_ == 0 || names_.empty()) {
    throw InvalidInput("the table is empty. It needs at least one row and one column.");
  }
  index_.reserve(names_.size());
  stats_.reserve(names_.size());
  for (std::size_t j = 0; j < names_.size(); ++j) {
    if (names_[j].empty()) {
      throw InvalidInput("column " + std::to_string(j + 1) + " has no name. Name every column.");
    }
    if (const auto [other, fresh] = index_.emplace(names_[j], j); !fresh) {
      throw InvalidInput("columns " + std::to_string(other->second + 1) + " and " +
                         std::to_string(j + 1) + " are both named " + Quoted(names_[j]) +
                         ". Rename one.");
    }
    const auto values = column(j);
    stats_.push_back(kernels::Describe(values));
    if (std::isfinite(stats_.back().magnitude)) continue;
    const auto bad = std::ranges::find_if(values, [](double x) { return !std::isfinite(x); });
    if (bad != values.end()) {
      throw InvalidInput("column " + Quoted(names_[j]) + " has " +
                         (std::isnan(*bad) ? "NaN" : "an infinite value") + " in row " +
                         std::to_string(bad - values.begin() + 1) +
                         " (counting from 1). Fill it in, or drop the row.");
    }
  }
}

std::optional<std::size_t> Dataset::Find(std::string_view name) const {
  const auto found = index_.find(name);
  if (found == index_.end()) return std::nullopt;
  return found->second;
}

}  // namespace isvb::core
