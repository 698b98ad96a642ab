#include "improve/lns.hpp"

#include <cmath>

#include "search/search.hpp"

namespace csl {
namespace {

constexpr double kSidewaysChance = 0.3;
constexpr int kLeastConflicts = 60;
constexpr int kEffortPerConflict = 1000;

} // namespace

NeighbourhoodSearch::NeighbourhoodSearch(const Problem& problem, SharedState& shared,
                                         std::uint64_t seed)
    : problem_(problem), shared_(shared), random_(seed), neighbourhoods_(problem, random_) {
  for (const Neighbourhood kind : neighbourhoods_.kinds())
    arms_.push_back({kind, std::min(12.0, neighbourhoods_.limit(kind) / 2.0)});
}

NeighbourhoodSearch::Arm& NeighbourhoodSearch::choose_arm() {
  double total = 0;
  for (const Arm& arm : arms_) total += arm.gain / arm.effort;
  double mark = total * random_.fraction();
  if (total > 0 && random_.chance(0.7))
    for (Arm& arm : arms_)
      if ((mark -= arm.gain / arm.effort) <= 0) return arm;
  return arms_[random_.below(count(arms_))];
}

std::int64_t NeighbourhoodSearch::take_turn() {
  if (arms_.empty() || !problem_.objective) return 1000;
  const Solution best = shared_.incumbent();
  if (current_.empty() || shared_.objective_of(*best) < shared_.objective_of(current_))
    current_ = *best;
  const View objective = *problem_.objective;
  const Objective exact = problem_.exact_objective();
  const Value before = exact.in(current_);
  Arm& arm = choose_arm();
  Problem part = neighbourhoods_.around(current_, arm.kind, static_cast<int>(arm.size));

  // A step sideways, to another solution of the same cost, gets the search off a plateau.
  const bool goes_sideways = turns_in_vain_ > 3 && random_.chance(kSidewaysChance);
  part.cap_objective(before - !goes_sideways);
  Search search(part, SearchParameters{}, random_, shared_.stop);
  const Tally tally(search, shared_.statistics);
  if (!goes_sideways) search.brancher.follow(current_);
  const auto conflicts =
      static_cast<std::int64_t>(kLeastConflicts * (1 + std::log2(1 + turns_in_vain_ / 100.0)));

  const std::int64_t most_effort = conflicts * kEffortPerConflict + 30 * count(current_);
  Outcome outcome = Outcome::kSolution;
  for (Value stride = 1; search.conflicts() < conflicts && search.solver.effort() < most_effort &&
                         outcome != Outcome::kExhausted;) {
    const Trail& trail = search.solver.trail;
    const Lit aim =
        objective.at_most(std::max(trail.most(objective) + 1 - stride, trail.least(objective)));
    outcome =
        search.run(conflicts - search.conflicts(), {&aim, 1}, most_effort - search.solver.effort());
    stride = outcome == Outcome::kSolution ? std::min(2 * stride, kMaxValue) : 1;
    const bool is_solution = outcome == Outcome::kSolution;
    if (is_solution) current_ = search.values();
    if (!search.restart()) outcome = Outcome::kExhausted;
    if (!is_solution) continue;
    search.brancher.follow(current_);
    for (const Lits& clause : exact.at_most(exact.in(current_) - 1))
      search.solver.add_clause(clause);
  }
  const Value gain = before - exact.in(current_);
  if (gain > 0) shared_.offer(current_);
  turns_in_vain_ = gain > 0 ? 0 : turns_in_vain_ + 1;
  const std::int64_t effort = search.solver.effort() + 4 * count(current_);
  arm.size = std::clamp(arm.size * (outcome == Outcome::kExhausted ? 1.04 : 1 / 1.04), 2.0,
                        1.0 * neighbourhoods_.limit(arm.kind));
  arm.gain = 0.95 * arm.gain + static_cast<double>(gain);
  arm.effort = 0.95 * arm.effort + static_cast<double>(effort);
  return effort;
}

} // namespace csl
