#include "search/propagation.hpp"

namespace csl {

Propagation::Propagation(Problem problem, SearchParameters parameters)
    : problem_(std::move(problem)) {
  load(problem_, parameters, solver_);
}

bool Propagation::push(Lits literals) {
  levels_.push_back(std::move(literals));
  return apply(levels_.back());
}

bool Propagation::apply(const Lits& literals) {
  bool holds = solver_.propagate();
  solver_.trail.decide(kTrue);
  for (const Lit literal : literals)
    holds = holds && solver_.trail.set(literal, {Reason::kDecision, 0});
  return holds && solver_.propagate();
}

// An edge can be added only at level 0, so a new one costs a replay of the levels.
bool Propagation::push_precedence(View earlier, View later, Value gap) {
  Edge edge = precedence(earlier, later, gap);
  const auto [entry, is_new] = guards_.try_emplace({edge.from, edge.to, edge.gap});
  bool holds = true;
  if (is_new) {
    solver_.backtrack(0);
    edge.guard = entry->second = solver_.add_boolean();
    solver_.add_edge(edge);
    for (const Lits& literals : levels_) {
      if (holds)
        holds = apply(literals);
      else
        solver_.trail.decide(kTrue);
    }
  }
  return push({holds ? entry->second : kFalse});
}

void Propagation::pop() {
  levels_.pop_back();
  solver_.backtrack(count(levels_));
}

Values Propagation::bounds(bool is_upper) const {
  Values values(problem_.lower.size());
  for (Var var = 0; var < values.size(); ++var)
    values[var] =
        is_upper ? solver_.trail.most(Signed::plus(var)) : solver_.trail.least(Signed::plus(var));
  return values;
}

} // namespace csl
