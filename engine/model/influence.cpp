#include "model/influence.hpp"

#include <algorithm>
#include <deque>

namespace csl {
namespace {

template <class Visitor> void for_each_interval(const Problem& problem, Visitor visit) {
  for (const Disjunctive& machine : problem.disjunctives)
    std::ranges::for_each(machine.intervals, visit);
  for (const Cumulative& resource : problem.cumulatives)
    std::ranges::for_each(resource.intervals, visit);
}

// A linear that defines `end` as `start + size`, where the reader has kept that order.
bool is_length(const Linear& linear, const std::vector<bool>& is_start) {
  return linear.terms.size() == 3 && is_start[linear.terms[0].subject.var()] && linear.most == 0 &&
         linear.guard == kTrue &&
         std::ranges::all_of(linear.terms, [](Term x) { return x.weight == 1; });
}

std::vector<bool> find_starts(const Problem& problem) {
  std::vector<bool> is_start(problem.lower.size());
  for_each_interval(problem, [&](const Interval& x) { is_start[x.start.subject.var()] = true; });
  return is_start;
}

} // namespace

std::vector<bool> find_costly(const Problem& problem) {
  const std::size_t size = 2 * problem.lower.size();
  std::vector<bool> is_costly(size);
  if (!problem.objective) return is_costly;
  // The nodes past the signed variables stand for sums, which keeps the graph linear in size.
  std::vector<std::vector<std::uint32_t>> causes(size);
  const auto raises = [&](Signed from, Signed to) {
    causes[to.index()].push_back(from.index());
    causes[(-from).index()].push_back((-to).index());
  };
  const auto follows = [&](Signed target, Signed operand) {
    causes[target.index()].push_back(operand.index());
    causes[(-target).index()].push_back((-operand).index());
  };
  for (const Edge& edge : problem.edges) raises(edge.from, edge.to);
  for (const auto& [target, operands] : problem.maxima)
    for (const View& operand : operands) follows(target.subject, operand.subject);
  for (const auto& [target, options] : problem.elements)
    for (const Option& option : options) follows(target.subject, option.value.subject);
  for (const auto& [target, left, right] : problem.products)
    for (const View factor : {left, right}) follows(target.subject, factor.subject);
  const std::vector<bool> is_start = find_starts(problem);
  for (const Linear& linear : problem.linears) {
    if (is_length(linear, is_start)) {
      raises(linear.terms[0].subject, -linear.terms[2].subject);
      continue;
    }
    // Only the last term counts as defined by the rest, or an equation would make all ways costly.
    std::vector<std::uint32_t> rest;
    for (const Term& term : linear.terms) rest.push_back(term.subject.index());
    if (rest.empty()) continue;
    rest.pop_back();
    causes[(-linear.terms.back().subject).index()].push_back(
        static_cast<std::uint32_t>(causes.size()));
    causes.push_back(std::move(rest));
  }
  is_costly.resize(causes.size());
  std::vector<std::uint32_t> pending{problem.objective->subject.index()};
  while (!pending.empty()) {
    const std::uint32_t node = pending.back();
    pending.pop_back();
    if (node < 2 || is_costly[node]) continue;
    is_costly[node] = true;
    pending.insert(pending.end(), causes[node].begin(), causes[node].end());
  }
  is_costly.resize(size);
  // In the sum it stands opposite the coarse part, but it is a cost all the same.
  if (const Signed fine = problem.objective_fine.subject; fine.var() != 0) {
    is_costly[fine.index()] = true;
    is_costly[(-fine).index()] = false;
  }
  return is_costly;
}

std::vector<Urgency> find_urgencies(const Problem& problem) {
  const int size = count(problem.lower);
  std::vector<bool> is_time = find_starts(problem);
  std::vector<std::vector<std::pair<Var, Value>>> earlier(size);
  for (const Edge& edge : problem.edges)
    if (!edge.from.is_negated() && !edge.to.is_negated() && edge.guard == kTrue)
      earlier[edge.to.var()].emplace_back(edge.from.var(), edge.gap);
  for (const Linear& linear : problem.linears)
    if (is_length(linear, is_time) && !linear.terms[0].subject.is_negated()) {
      earlier[linear.terms[2].subject.var()].emplace_back(linear.terms[0].subject.var(),
                                                          problem.least(linear.terms[1].subject));
      is_time[linear.terms[2].subject.var()] = true;
    }
  // Whatever an edge leaves is a time on the way to a cost, and not the cost itself.
  for (const auto& causes : earlier)
    for (const auto& [other, gap] : causes) is_time[other] = true;
  std::vector<Urgency> urgencies;
  std::deque<Var> pending;
  for (int var = 0; var < size; ++var) {
    const bool is_cost = !is_time[var] && problem.is_costly(Signed::plus(var));
    urgencies.push_back({is_cost ? problem.lower[var] : problem.upper[var]});
    pending.push_front(var);
  }
  for (const Linear& linear : problem.linears)
    if (problem.objective && !linear.terms.empty() &&
        linear.terms.back().subject == -problem.objective->subject)
      for (const Term& term : linear.terms) urgencies[term.subject.var()].weight = term.weight;
  // A cycle of edges that cannot all hold would go on for ever, and a rough answer will do.
  for (std::int64_t left = 100 * std::int64_t{size}; left > 0 && !pending.empty(); --left) {
    const auto [due, work, weight] = urgencies[pending.front()];
    const auto& causes = earlier[pending.front()];
    const bool is_cost = !is_time[pending.front()];
    pending.pop_front();
    for (const auto& [other, gap] : causes)
      if (const Value latest = std::max(due - gap, -kMaxValue); latest < urgencies[other].due) {
        urgencies[other] = {
            latest, std::min(kMaxValue, work + std::max<Value>(is_cost ? 0 : gap, 0)), weight};
        pending.push_front(other);
      }
  }
  return urgencies;
}

} // namespace csl
