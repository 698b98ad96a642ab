#include "search/search.hpp"

namespace csl {
namespace {

constexpr std::int64_t kFirstReduction = 2000;
constexpr std::int64_t kReductionGrowth = 50;

} // namespace

Search::Search(const Problem& problem, Style style, Random& random, const std::atomic<bool>& stop)
    : solver(stop), brancher(problem, load(problem, solver), solver.trail, style, random),
      variables_(static_cast<Var>(problem.lower.size())), next_reduction_(kFirstReduction) {}

Outcome Search::run(std::int64_t conflicts, Lit assumption) {
  const std::int64_t limit = conflicts_ + conflicts;
  while (true) {
    if (!solver.propagate()) {
      if (!learn_from_failure()) return Outcome::kExhausted;
      continue;
    }
    if (conflicts_ >= limit || solver.trail.is_false(assumption)) return Outcome::kPaused;
    const std::optional<Lit> decision =
        solver.trail.is_true(assumption) ? brancher.next() : assumption;
    if (!decision) return Outcome::kSolution;
    ++decisions_;
    solver.trail.decide(*decision);
  }
}

bool Search::restart() {
  backtrack(0);
  if (!solver.propagate()) return false;
  if (conflicts_ >= next_reduction_) {
    solver.clauses.reduce();
    next_reduction_ = conflicts_ + kFirstReduction + kReductionGrowth * ++reductions_;
  }
  return true;
}

bool Search::refutes(Lit literal) {
  if (!solver.trail.is_open(literal)) return solver.trail.is_false(literal);
  solver.trail.decide(literal);
  const bool holds = solver.propagate();
  backtrack(0);
  if (!holds) solver.add_clause({~literal});
  return !holds;
}

bool Search::exclude(const std::vector<bool>& is_shown) {
  conflict_.clear();
  for (int level = 1; level <= solver.trail.level(); ++level) {
    const Lit decision = solver.trail[solver.trail.level_start(level)].literal;
    if (decision.subject().var() < is_shown.size() && is_shown[decision.subject().var()])
      conflict_.push_back(decision);
  }
  return learn(true);
}

bool Search::learn_from_failure() {
  if (solver.trail.level() == 0) return false;
  ++conflicts_;
  conflict_.clear();
  solver.explain_failure(conflict_);
  return learn(false);
}

bool Search::learn(bool is_permanent) {
  const Lesson& lesson = analysis_.analyse(conflict_);
  if (!is_permanent) brancher.note_conflict(analysis_.involved());
  backtrack(lesson.clause.empty() ? 0 : lesson.level);
  if (lesson.clause.empty())
    solver.add_clause({});
  else
    solver.clauses.learn(lesson.clause, is_permanent ? 0 : lesson.glue);
  if (on_lesson) on_lesson(lesson);
  return !lesson.clause.empty();
}

void Search::backtrack(int level) {
  if (level >= solver.trail.level()) return;
  brancher.before_backtrack(level);
  solver.backtrack(level);
}

Values Search::values() const {
  Values values(variables_);
  for (Var var = 0; var < variables_; ++var) values[var] = solver.trail.least(Signed::plus(var));
  return values;
}

} // namespace csl
