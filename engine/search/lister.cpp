#include "search/lister.hpp"

#include "search/search.hpp"

namespace csl {

void list_solutions(const Problem& problem, SharedState& shared, std::uint64_t seed) {
  Random random(seed);
  Search search(problem, {}, random, shared.stop);
  const Tally tally(search, shared.statistics);
  search.brancher.put_first(problem.shown);
  std::vector<bool> is_shown(problem.lower.size());
  for (const Var var : problem.shown) is_shown[var] = true;
  bool goes_on = true;
  for (unsigned round = 1; goes_on && !shared.stop;) {
    const Outcome outcome = search.run(100 * luby(round));
    if (outcome == Outcome::kSolution) shared.list(search.values());
    round += outcome == Outcome::kPaused;
    goes_on = outcome == Outcome::kSolution ? search.exclude(is_shown)
                                            : outcome == Outcome::kPaused && search.restart();
  }
  if (!goes_on) shared.raise_bound(kInfinity);
}

} // namespace csl
