#include "search/prover.hpp"

#include <numeric>

namespace csl {
namespace {

constexpr std::int64_t kRestartUnit = 60;
constexpr std::int64_t kLeastConflicts = 20;
constexpr std::int64_t kEffortPerTurn = 40'000;
constexpr int kMostSharedLbd = 8;
constexpr int kMostSharedLiterals = 30;

} // namespace

Prover::Prover(std::shared_ptr<Goal> goal, SharedState& shared, SearchParameters parameters,
               int number, std::uint64_t seed)
    : goal_(std::move(goal)), shared_(shared), parameters_(parameters), number_(number),
      random_(seed), search_(goal_->problem, parameters, random_, shared.stop),
      exact_(goal_->problem.exact_objective()), objective_(exact_.coarse) {
  search_.on_learnt = [this](const LearntClause& learnt) {
    if (learnt.lbd <= kMostSharedLbd && count(learnt.literals) <= kMostSharedLiterals)
      to_share_.push_back(learnt);
  };
}

std::int64_t Prover::take_turn() {
  const Tally tally(search_, shared_.statistics);
  // On a large problem a single descent takes many turns, and news must not keep cutting it short.
  const bool is_outdated =
      shared_.incumbent() != followed_ && search_.conflicts() > round_start_ + kLeastConflicts;
  const bool holds = (is_in_round_ && !is_outdated) || start_round();
  if (!holds || !continue_round())
    shared_.raise_bound(goal_->ceiling == kInfinity ? kInfinity : goal_->ceiling + 1);
  return 1 + search_.solver.effort() - std::exchange(reported_effort_, search_.solver.effort());
}

bool Prover::catch_up() {
  if (!search_.restart()) return false;
  if (const Solution best = shared_.incumbent(); best != followed_) {
    followed_ = best;
    if (parameters_.follows_best) search_.brancher.follow(*best);
    for (const Lits& clause : exact_.at_most(exact_.in(*best) - 1))
      search_.solver.add_clause(clause);
  }
  for (LearntClause& learnt : goal_->exchange.trade(number_, std::exchange(to_share_, {})))
    search_.solver.add_clause(std::move(learnt.literals), learnt.lbd);
  const Value bound = shared_.bound();
  if (bound == kInfinity) return false;
  for (const Lits& clause : exact_.at_least(bound)) search_.solver.add_clause(clause);
  if (!search_.restart()) return false;
  if (followed_ && parameters_.follows_best && !std::exchange(has_bisected_, true))
    bisect_by_propagation();
  share_bound();
  return search_.restart();
}

void Prover::share_bound() {
  const Trail& trail = search_.solver.trail;
  shared_.raise_bound(exact_.exact(trail.least(exact_.coarse), trail.least(exact_.fine)));
}

void Prover::bisect_by_propagation() {
  const Trail& trail = search_.solver.trail;
  for (Value open = trail.most(objective_); search_.restart() && trail.least(objective_) < open;) {
    share_bound();
    const Value middle = std::midpoint(trail.least(objective_), open);
    if (!search_.refutes(objective_.at_most(middle))) open = middle;
  }
}

bool Prover::start_round() {
  if (!catch_up()) return false;
  const Trail& trail = search_.solver.trail;
  search_.brancher.set_greedy(!followed_ && rounds_ % 2 == 1 ? std::optional(DispatchRule{})
                                                             : std::nullopt);
  // Easy gains are taken in growing strides, or a wide objective would fall one unit at a time.
  aim_ =
      objective_.at_most(std::max(trail.most(objective_) + 1 - stride_,
                                  std::midpoint(trail.least(objective_), trail.most(objective_))));
  round_start_ = search_.conflicts();
  round_end_ = round_start_ + kRestartUnit * (stride_ > 1 ? 1 : luby(++rounds_));
  return true;
}

bool Prover::continue_round() {
  const Outcome outcome = search_.run(round_end_ - search_.conflicts(), {&aim_, 1}, kEffortPerTurn);
  is_in_round_ = outcome == Outcome::kPaused && search_.conflicts() < round_end_ &&
                 !search_.solver.trail.is_false(aim_);
  if (outcome == Outcome::kSolution) shared_.offer(search_.values(), Finder::kLearning);
  if (!is_in_round_)
    stride_ = outcome == Outcome::kSolution ? std::min(2 * stride_, kMaxValue)
                                            : std::max<Value>(1, stride_ / 8);
  return outcome != Outcome::kExhausted;
}

} // namespace csl
