#include "search/greedy.hpp"

#include <cmath>

#include "search/search.hpp"

namespace csl {
namespace {

constexpr int kMostConflicts = 200;
constexpr std::int64_t kMostEffort = 3'000'000;
constexpr SearchParameters kLight{.finds_edges = false, .orders_pairs = false};

std::optional<Values> dispatch_by(DispatchRule rule, int seed, const Problem& problem,
                                  const std::atomic<bool>& stop, std::int64_t& effort,
                                  std::int64_t most_effort = kInfinity) {
  Random random(seed);
  Search search(problem, kLight, random, stop);
  search.brancher.set_greedy(rule);
  const Outcome outcome = search.run(kMostConflicts, {}, most_effort);
  effort += search.solver.effort();
  return outcome == Outcome::kSolution ? std::optional(search.values()) : std::nullopt;
}

} // namespace

std::optional<Values> greedy_solution(const Problem& problem, const std::atomic<bool>& stop) {
  std::int64_t effort = 0;
  return dispatch_by({}, 0, problem, stop, effort);
}

std::optional<Values> guided_solution(const Problem& problem, const Guide& guide,
                                      const std::atomic<bool>& stop) {
  Problem near = problem;
  for (int var = 0; guide.is_solution && var < count(guide.values); ++var)
    if (guide.values[var]) near.lower[var] = near.upper[var] = *guide.values[var];
  if (guide.is_solution)
    if (auto values = completed(near, {}, stop)) return values;
  near = problem;
  near.preferred = std::make_shared<const decltype(guide.values)>(guide.values);
  return greedy_solution(near, stop);
}

void try_dispatch_rules(const Problem& problem, SharedState& shared, int first, int stride) {
  constexpr DispatchRule kRules[] = {{true, 0.05}, {false, 0.02}, {true, 0},
                                     {false, 0},   {true, 0.2},   {false, 0.2}};
  std::int64_t effort = 0;
  for (int rule = first; rule < std::ssize(kRules) && effort < kMostEffort && !shared.stop;
       rule += stride) {
    // A pass takes quadratic time, which is worth any wait only for a first solution.
    const std::int64_t limit = shared.best() == kInfinity ? kInfinity : kMostEffort;
    if (auto values = dispatch_by(kRules[rule], rule, problem, shared.stop, effort, limit))
      shared.offer(std::move(*values), Finder::kDispatching);
  }
}

std::optional<Values> completed(const Problem& problem, const Values& values,
                                const std::atomic<bool>& stop) {
  Problem fixed = problem;
  for (int var = 0; var < count(values); ++var) {
    if (values[var] < problem.lower[var] || values[var] > problem.upper[var]) return std::nullopt;
    fixed.lower[var] = fixed.upper[var] = values[var];
  }
  Random random(0);
  Search search(fixed, kLight, random, stop);
  if (search.dive()) return search.values();
  // Each variable that is still open may take a conflict to get right.
  std::int64_t conflicts = kMostConflicts;
  for (Var var = 0; var < fixed.lower.size(); ++var)
    conflicts += !search.solver.trail.is_fixed(var);
  search.brancher.set_greedy(DispatchRule{});
  return search.run(conflicts) == Outcome::kSolution ? std::optional(search.values())
                                                     : std::nullopt;
}

std::optional<Values> completed_at(Problem pinned, double objective,
                                   const std::atomic<bool>& stop) {
  std::optional<Values> values = completed(pinned, {}, stop);
  if (!values || !pinned.objective || std::abs(objective) > 1e18 ||
      static_cast<double>(pinned.exact_objective().in(*values)) < objective + 0.5)
    return values;
  pinned.cap_objective(std::llround(objective));
  std::optional<Values> better = completed(pinned, {}, stop);
  return better ? better : values;
}

} // namespace csl
