#include "search/prover.hpp"

#include <bit>
#include <numeric>
#include <utility>

namespace csl {
namespace {

constexpr std::int64_t kRestartUnit = 100;

// 1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman 1993), from round 1.
std::int64_t luby(unsigned round) {
  while (!std::has_single_bit(round + 1)) round -= std::bit_floor(round) - 1;
  return (round + 1) / 2;
}

// Adds a search's work to the board's totals when it goes out of scope.
class Tally {
public:
  Tally(const Search& search, Statistics& totals)
      : search_(search), totals_(totals), conflicts_(search.conflicts()),
        decisions_(search.decisions()) {}
  ~Tally() {
    totals_.conflicts += search_.conflicts() - conflicts_;
    totals_.decisions += search_.decisions() - decisions_;
  }

private:
  const Search& search_;
  Statistics& totals_;
  std::int64_t conflicts_, decisions_;
};

} // namespace

Prover::Prover(const Problem& problem, Board& board, Style style, std::uint64_t seed)
    : problem_(problem), board_(board), random_(seed), search_(problem, style, random_, board.stop),
      objective_(problem.objective.value_or(View{})) {}

void Prover::take_turn() {
  const Tally tally(search_, board_.statistics);
  if (catch_up())
    run_round();
  else
    board_.raise_bound(kInfinity);
}

bool Prover::catch_up() {
  if (!search_.restart()) return false;
  if (const Solution best = board_.solution(); best != followed_) {
    followed_ = best;
    search_.brancher.follow(*best);
    search_.solver.add_clause({objective_.at_most(board_.objective_of(*best) - 1)});
  }
  if (board_.bound() == kInfinity) return false;
  search_.solver.add_clause({objective_.at_least(board_.bound())});
  if (!search_.restart()) return false;
  if (followed_ && !std::exchange(has_bisected_, true)) bisect_by_propagation();
  board_.raise_bound(search_.solver.trail.least(objective_));
  return search_.restart();
}

void Prover::bisect_by_propagation() {
  const Trail& trail = search_.solver.trail;
  for (Value open = trail.most(objective_); search_.restart() && trail.least(objective_) < open;) {
    board_.raise_bound(trail.least(objective_));
    const Value middle = trail.least(objective_) + (open - trail.least(objective_)) / 2;
    if (!search_.refutes(objective_.at_most(middle))) open = middle;
  }
}

void Prover::run_round() {
  const Trail& trail = search_.solver.trail;
  const Solution suggestion = board_.take_suggestion();
  if (suggestion) search_.brancher.follow(*suggestion);
  search_.brancher.set_greedy(!followed_ && !suggestion && rounds_ % 2 == 0);
  // Easy gains are taken in growing strides, or a wide objective would fall one unit at a time.
  const Value aim = std::max(trail.most(objective_) + 1 - stride_,
                             std::midpoint(trail.least(objective_), trail.most(objective_)));
  const std::int64_t budget = kRestartUnit * (stride_ > 1 ? 1 : luby(++rounds_));
  const Outcome outcome = search_.run(budget, objective_.at_most(aim));
  if (outcome == Outcome::kExhausted) board_.raise_bound(kInfinity);
  if (outcome == Outcome::kSolution) board_.offer(search_.values());
  stride_ = outcome == Outcome::kSolution ? std::min(2 * stride_, kMaxValue)
                                          : std::max<Value>(1, stride_ / 8);
}

Lister::Lister(const Problem& problem, Board& board, std::uint64_t seed)
    : board_(board), random_(seed), search_(problem, {}, random_, board.stop),
      is_shown_(problem.lower.size()) {
  search_.brancher.put_first(problem.shown);
  for (const Var var : problem.shown) is_shown_[var] = true;
}

void Lister::take_turn() {
  const Tally tally(search_, board_.statistics);
  const Outcome outcome = search_.run(kRestartUnit * luby(rounds_ + 1));
  if (outcome == Outcome::kSolution) board_.list(search_.values());
  rounds_ += outcome == Outcome::kPaused;
  const bool goes_on = outcome == Outcome::kSolution
                           ? search_.exclude(is_shown_)
                           : outcome == Outcome::kPaused && search_.restart();
  if (!goes_on) board_.raise_bound(kInfinity);
}

} // namespace csl
