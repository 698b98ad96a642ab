// How a local search hands in a solution: it fixes what it has chosen, and the propagators work out
// the rest and judge it.
#pragma once

#include <algorithm>

#include "search/shared_state.hpp"

namespace csl {

class Pinning {
public:
  explicit Pinning(const Problem& problem) : pinned_(problem) {}

  void pin(View view, Value value) {
    fits_ &= pinned_.least(view) <= value && value <= pinned_.most(view);
    const Var var = view.subject.var();
    if (fits_)
      pinned_.lower[var] = pinned_.upper[var] =
          view.subject.is_negated() ? view.offset - value : value - view.offset;
  }
  void make_true(Lit literal) { pin({literal.subject(), 0}, literal.bound()); }
  // None if a value was out of its range.
  std::optional<Problem> result() && {
    return fits_ ? std::optional(std::move(pinned_)) : std::nullopt;
  }

private:
  Problem pinned_;
  bool fits_ = true;
};

// That takes a pass over the whole problem, so it has to wait its turn.
class PublishingPace {
public:
  explicit PublishingPace(const Problem& problem)
      : price(4 * (count(problem.lower) + count(problem.linears) + count(problem.calendars)) +
              count(problem.edges) + count(problem.clauses)),
        credit_(kPatience * price) {}

  const std::int64_t price;

  void earn(std::int64_t effort) { credit_ += effort; }
  // If it is, the wait starts again.
  bool is_due(double objective, const SharedState& shared) {
    const bool settles_it = objective < static_cast<double>(shared.bound()) + 0.5;
    const std::int64_t wait = std::max(4 * price, std::min(kLongestWait, kPatience * price));
    if (credit_ < (settles_it ? price : wait)) return false;
    credit_ = 0;
    return true;
  }

private:
  // It searches for so many times as long as it publishes.
  static constexpr int kPatience = 25;
  // But a large model's progress still shows every second or two.
  static constexpr std::int64_t kLongestWait = 6'000'000;

  std::int64_t credit_;
};

} // namespace csl
