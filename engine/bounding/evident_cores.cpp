#include "bounding/evident_cores.hpp"

#include <algorithm>
#include <map>

namespace csl::bounding {

EvidentCores evident_cores(const Problem& problem, Summands sum) {
  EvidentCores found{{}, sum.constant};
  std::map<Lit, int> raising, causes; // literals that put a term above its least
  for (int term = 0; term < count(sum.terms); ++term) {
    const auto [x, weight] = sum.terms[term];
    raising[Lit(x, problem.least(x) + 1)] = term;
    found.bound += weight * problem.least(x);
  }
  for (const Lits& clause : problem.clauses)
    for (int side = 0; side < 2 && clause.size() == 2; ++side)
      if (const auto effect = raising.find(clause[side]); effect != raising.end())
        causes.emplace(~clause[1 - side], effect->second);
  causes.merge(raising);
  std::vector<Lits> choices = problem.exactly_ones;
  // A choice between two is a single Boolean.
  for (const auto& [option, _] : causes)
    if (option < ~option && causes.contains(~option)) choices.push_back({option, ~option});
  for (const Lits& options : choices) {
    std::vector<int> core;
    const auto is_costly = [&](Lit option) {
      if (problem.is_true(~option)) return true;
      const auto cause = causes.find(option);
      if (cause == causes.end()) return false;
      core.push_back(cause->second);
      return sum.terms[cause->second].weight > 0;
    };
    if (!std::ranges::all_of(options, is_costly)) continue;
    std::ranges::sort(core);
    core.erase(std::ranges::unique(core).begin(), core.end());
    if (core.size() < 2) continue;
    Value weight = kInfinity;
    for (const int term : core) weight = std::min(weight, sum.terms[term].weight);
    for (const int term : core) sum.terms[term].weight -= weight;
    found.bound += weight;
    found.cores.push_back(std::move(core));
  }
  return found;
}

} // namespace csl::bounding
