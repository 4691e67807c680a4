#include "support/search.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace isvb::core {
double Knob(const char* name, double fallback) {
  const char* v = std::getenv(name);
  return v ? std::atof(v) : fallback;
}
namespace {

class Search {
 public:
  Search(Support& support, const SearchOptions& options)
      : support_(support),
        options_(options),
        dof_(support.design().dof()),
        candidates_(support.design().CountUsable()),
        largest_(LargestSupport(support.design())) {
    penalties_.push_back(0);
    for (Index size = 0; size <= largest_; ++size) {
      // An estimated noise level falls as the support grows, and makes each column look better.
      const double inflation =
          known() ? 1 : static_cast<double>(dof_) / std::max<double>(1, dof_ - size - 1);
      penalties_.push_back(penalties_.back() + inflation * EntryPenalty(dof_, candidates_, size));
    }
  }

  void Run() {
    static const int kDepth = Knob("DEPTH", 4);
    static const int kBans = Knob("BANS", 0);
    Descend();
    Keep();
    while (!Exact() && Excursion(kDepth)) {
    }
    support_.MoveTo(best_);
    (void)kBans;
  }

 private:
  [[nodiscard]] bool known() const { return options_.noise_variance > 0; }
  [[nodiscard]] bool Exact() const { return support_.rss() <= options_.exact_rss; }

  [[nodiscard]] double Score(double rss, Index size) const {
    rss = std::max(rss, options_.exact_rss);
    return penalties_[size] +
           (known() ? rss / options_.noise_variance : static_cast<double>(dof_) * std::log(rss));
  }
  [[nodiscard]] double Score() const { return Score(support_.rss(), support_.size()); }

  // Remembers the current support if it is the best so far.
  bool Keep() {
    if (Score() >= best_score_ - 1e-6) return false;
    best_score_ = Score();
    best_ = support_.members();
    return true;
  }

  bool Add(bool even_if_worse) {
    if (support_.size() >= largest_ || Exact()) return false;
    const auto best = kernels::BestEntrant(support_.Entrants(), 0);
    if (best.index < 0) return false;
    if (!even_if_worse && Score(support_.rss() - best.gain, support_.size() + 1) >= Score()) {
      return false;
    }
    support_.Add(best.index);
    return true;
  }

  bool Remove(bool even_if_worse) {
    if (support_.size() == 0) return false;
    Index weakest = 0;
    for (Index place = 1; place < support_.size(); ++place) {
      if (support_.Loss(place) < support_.Loss(weakest)) weakest = place;
    }
    const double score = Score(support_.rss() + support_.Loss(weakest), support_.size() - 1);
    if (!even_if_worse && score >= Score() - 1e-6) return false;
    support_.Remove(weakest);
    return true;
  }

  bool Swap() {
    if (Exact()) return false;
    // Gains of under one noise variance are not worth a pass.
    double best_fall =
        known() ? options_.noise_variance : support_.rss() / static_cast<double>(dof_);
    Index leaving = -1;
    Index entering = -1;
    for (Index place = 0; place < support_.size(); ++place) {
      const double loss = support_.Loss(place);
      const auto best =
          kernels::BestEntrant(support_.Replacements(place), loss * (1 + 1e-6) + best_fall);
      if (best.index < 0) continue;
      best_fall = best.gain - loss;
      leaving = place;
      entering = best.index;
    }
    if (leaving < 0) return false;
    support_.Remove(leaving);
    support_.Add(entering);
    return true;
  }

  // The budget only guards against cycles that rounding could cause.
  bool Spend() { return moves_++ < 20 * largest_ + 200; }

  void Descend() {
    while (Spend() && (Remove(false) || Add(false) || Swap())) {
    }
  }

  // Effects that hide each other pay only together, so go on past the optimum and then come back.
  bool Excursion(int depth) {
    static const int kSwaps = Knob("SWAPS", 1);
    const Index home = support_.size();
    for (int step = 0; step < depth && Add(true); ++step) {
      while (kSwaps == 1 && Spend() && Swap()) {
      }
      if (Score() < best_score_) break;
    }
    while (kSwaps == 2 && Spend() && Swap()) {
    }
    while (Score() >= best_score_ && support_.size() > home) Remove(true);
    Descend();
    return Keep();
  }

  Support& support_;
  const SearchOptions& options_;
  Index dof_;
  Index candidates_;
  Index largest_;
  std::vector<double> penalties_;
  Indices best_;
  double best_score_ = std::numeric_limits<double>::infinity();
  Index moves_ = 0;
};

}  // namespace

double EntryPenalty(Index dof, Index candidates, Index size) {
  const double choices = static_cast<double>(candidates - size) / static_cast<double>(size + 1);
  return std::log(static_cast<double>(std::max<Index>(dof, 2))) +
         2 * std::log(std::max(choices, 1.0));
}

bool PassesExtendedBic(double partial_square, Index dof, Index candidates, Index size) {
  return partial_square >= 1 || -static_cast<double>(dof - size - 1) * std::log1p(-partial_square) >
                                    EntryPenalty(dof, candidates, size);
}

Index LargestSupport(const Design& design) {
  // Beyond 512, the O(p s^2) of building a support outgrows the rest of the fit.
  const Index room = std::min({design.dof() * 3 / 4, design.dof() - 3, Index{512}});
  return std::clamp<Index>(room, 0, design.CountUsable());
}

Indices SelectPredictors(const Design& design, Vector target, Indices given, Index most) {
  design.Project(target);
  Support support(design, std::move(target));
  given.resize(std::min<std::size_t>(given.size(), LargestSupport(design)));
  support.AddAll(given);
  const Index dof = design.dof() - support.size();
  const Index candidates = design.CountUsable() - support.size();
  Indices chosen;
  while (std::ssize(chosen) < most && support.size() < LargestSupport(design)) {
    const auto best = kernels::BestEntrant(support.Entrants(), 0);
    if (best.index < 0) break;
    const double square = best.gain / support.rss();
    // A column that completes the target would leave nothing to estimate its effect from.
    if (square > 1 - 1e-10 || !PassesExtendedBic(square, dof, candidates, std::ssize(chosen)))
      break;
    support.Add(best.index);
    chosen.push_back(best.index);
  }
  return chosen;
}

void SearchSupport(Support& support, const SearchOptions& options) {
  Search(support, options).Run();
}

}  // namespace isvb::core
