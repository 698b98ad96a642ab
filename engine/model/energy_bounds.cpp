#include "model/energy_bounds.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/resource_energy.hpp"

namespace csl {
namespace {

constexpr int kMostBudgetRows = 16;
constexpr int kCuttingRounds = 25, kStepsPerRound = 40;
constexpr double kFirstStepSize = 8;
constexpr std::int64_t kMostCuttingEffort = 50'000'000;

// A sum as a row over the modes, with its other terms at their least, if most of it is modes.
std::optional<ModeRow> budget_of(const Problem& problem, const ModeTable& table,
                                 const Linear& linear) {
  const auto when_high = [&](Signed x) { return Lit(x, problem.least(x) + 1); };
  const auto is_mode = [&](const Term& term) {
    const Lit high = when_high(term.subject);
    return table.mode_of(high) != ModeTable::kNone || table.mode_of(~high) != ModeTable::kNone;
  };
  if (linear.guard != kTrue || count(linear.terms) < 3 ||
      2 * std::ranges::count_if(linear.terms, is_mode) <= count(linear.terms))
    return std::nullopt;
  ModeRow row{Values(table.modes()), linear.most};
  for (const auto& [x, weight] : linear.terms) {
    row.most -= weight * problem.least(x);
    if (const int mode = table.mode_of(when_high(x)); mode != ModeTable::kNone) {
      row.weights[mode] += weight;
    } else if (const int other = table.mode_of(~when_high(x)); other != ModeTable::kNone) {
      row.weights[other] -= weight;
      row.most -= weight;
    }
  }
  return row;
}

// Each choice is charged its cheapest mode at once, and its second cheapest as soon as the cheapest
// is ruled out. A plain sum would see nothing until a mode is chosen.
void post_mode_row(const ModeTable& table, const ModeRow& row, Problem& problem) {
  Linear sum{{}, row.most, kTrue};
  const auto charge = [&](Lit literal, Value weight) {
    if (weight == 0) return;
    sum.terms.push_back({literal.subject(), weight});
    sum.most += weight * (literal.bound() - 1);
  };
  for (int choice = 0; choice < table.choices(); ++choice) {
    std::vector<int> modes(table.end_of(choice) - table.first_of(choice));
    std::iota(modes.begin(), modes.end(), table.first_of(choice));
    std::ranges::stable_sort(modes, {}, [&](int mode) { return row.weights[mode]; });
    sum.most -= row.weights[modes[0]];
    if (modes.size() == 1) continue;
    charge(~table.literal(modes[0]), row.weights[modes[1]] - row.weights[modes[0]]);
    for (int i = 2; i < count(modes); ++i)
      charge(table.literal(modes[i]), row.weights[modes[i]] - row.weights[modes[1]]);
  }
  if (row.rate > 0) sum.terms.push_back({-problem.objective->subject, row.rate});
  problem.linears.push_back(std::move(sum));
}

// The cumulative resources, and the machines whose load is open. Edge finding bounds the others.
std::vector<Cumulative> loaded_resources(const Problem& problem) {
  std::vector<Cumulative> resources = problem.cumulatives;
  const auto is_open = [](const Interval& x) {
    return x.present != kTrue || !x.size.is_constant();
  };
  const View one{{}, 1};
  for (const Disjunctive& machine : problem.disjunctives)
    if (!machine.is_redundant && std::ranges::any_of(machine.intervals, is_open))
      resources.push_back({machine.intervals, std::vector(machine.intervals.size(), one), one});
  return resources;
}

} // namespace

void add_energy_bounds(Problem& problem) {
  const std::vector<Cumulative> loaded = loaded_resources(problem);
  if (loaded.empty() || !problem.objective || problem.objective->is_constant()) return;
  const ModeTable table(problem, loaded);
  const CriticalPaths paths(problem, table);
  const View objective{problem.objective->subject};
  SurrogateDual dual(table, static_cast<double>(std::max(std::abs(problem.least(objective)),
                                                         std::abs(problem.most(objective)))));
  for (const Linear& linear : problem.linears)
    if (dual.rows() < kMostBudgetRows)
      if (auto budget = budget_of(problem, table, linear)) dual.add(std::move(*budget));
  std::vector<ResourceEnergy> resources;
  for (const Cumulative& resource : loaded) resources.emplace_back(problem, resource, table, paths);

  // Each round adds the rows that the last round's modes strain most.
  ModeMix mix(table.modes());
  std::int64_t effort = 0;
  const int rounds = table.modes() > 0 ? kCuttingRounds : 1;
  for (int round = 0; round < rounds && effort < kMostCuttingEffort; ++round) {
    dual.add(paths.longest(mix));
    for (const ResourceEnergy& resource : resources) {
      if (auto row = resource.tightest(mix)) dual.add(std::move(*row));
      effort += 10 * resource.effort();
    }
    mix = dual.ascend(kStepsPerRound, kFirstStepSize / std::sqrt(round + 1));
    effort += std::int64_t{kStepsPerRound} * dual.rows() * table.modes() +
              10 * std::int64_t{count(problem.edges) + count(problem.lower)};
  }
  for (const ModeRow& row : dual.strongest_rows()) post_mode_row(table, row, problem);
}

} // namespace csl
