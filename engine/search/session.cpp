#include "search/session.hpp"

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
    core_ = search_.core_of(assumptions);
    if (!core_.empty()) return Outcome::kExhausted;
  }
  return Outcome::kPaused;
}

} // namespace csl
