#include "search/session.hpp"

#include <set>

#include "model/strengthening.hpp"

namespace csl {
namespace {

constexpr std::int64_t kSessionRestartUnit = 100;

Problem strengthened(Problem problem) {
  add_cliques(problem);
  return problem;
}

} // namespace

Session::Session(Problem problem, std::uint64_t seed)
    : problem_(strengthened(std::move(problem))), random_(seed),
      search_(problem_, SearchParameters{.saves_phases = true}, random_, stop) {}

void Session::extend(const Problem& more) {
  search_.restart();
  search_.extend(more, random_);
}

Outcome Session::solve(const Lits& assumptions, std::int64_t conflicts) {
  const Trail& trail = search_.solver.trail;
  const std::int64_t limit = search_.conflicts() + conflicts;
  core_.clear();
  for (unsigned round = 1; search_.conflicts() < limit; ++round) {
    if (!search_.restart()) return Outcome::kExhausted;
    search_.brancher.set_greedy(!has_solution_ && round % 2 == 0 ? std::optional(DispatchRule{})
                                                                 : std::nullopt);
    const Outcome outcome = search_.run(kSessionRestartUnit * luby(round), assumptions);
    if (outcome == Outcome::kSolution) {
      has_solution_ = true;
      search_.brancher.follow(values());
    }
    if (outcome != Outcome::kPaused) return outcome;
    const auto first_unmet =
        std::ranges::find_if(assumptions, [&](Lit x) { return !trail.is_true(x); });
    if (first_unmet != assumptions.end() && trail.is_false(*first_unmet)) {
      find_core(assumptions, static_cast<int>(first_unmet - assumptions.begin()));
      return Outcome::kExhausted;
    }
  }
  return Outcome::kPaused;
}

// While an assumption is unmet, every decision on the trail is an earlier assumption.
void Session::find_core(const Lits& assumptions, int refuted) {
  const Trail& trail = search_.solver.trail;
  std::vector<bool> is_seen(trail.size());
  std::set<Lit> decisions;
  for (Lits pending{~assumptions[refuted]}; !pending.empty();) {
    const EventId cause = trail.cause_of(pending.back());
    pending.pop_back();
    if (cause == kAtRoot || is_seen[cause]) continue;
    is_seen[cause] = true;
    if (trail[cause].reason.owner == Reason::kDecision)
      decisions.insert(trail[cause].literal);
    else
      search_.solver.explain(trail[cause].literal, cause, pending);
  }
  for (int position = 0; position <= refuted; ++position)
    if (position == refuted || decisions.contains(assumptions[position])) core_.push_back(position);
}

} // namespace csl
