#include "search/search.hpp"

#include <set>

namespace csl {
namespace {

constexpr std::int64_t kFirstReduction = 1000;
constexpr std::int64_t kReductionGrowth = 50;
constexpr int kMostFailedBatches = 100;
constexpr std::int64_t kLeastCreep = 20'000, kCreepPerVariable = 50; // in events

} // namespace

Search::Search(const Problem& problem, SearchParameters parameters, Random& random,
               const std::atomic<bool>& stop)
    : solver(stop),
      brancher(problem, load(problem, parameters, solver), solver.trail, parameters, random),
      variables_(static_cast<Var>(problem.lower.size())),
      credits_reasons_(parameters.credits_reasons), next_reduction_(kFirstReduction) {}

void Search::extend(const Problem& more, Random& random) {
  load(more, SearchParameters{}, solver);
  brancher.grow(random);
  variables_ = static_cast<Var>(more.lower.size());
}

Var Search::add_variable(Value least, Value most, Random& random) {
  const Var var = solver.add_variable(least, most);
  brancher.grow(random);
  return var;
}

// While an assumption is unmet, every decision on the trail is an earlier assumption.
std::vector<int> Search::core_of(std::span<const Lit> assumptions) const {
  const Trail& trail = solver.trail;
  const auto unmet = std::ranges::find_if(assumptions, [&](Lit x) { return !trail.is_true(x); });
  if (unmet == assumptions.end() || !trail.is_false(*unmet)) return {};
  std::vector<bool> is_seen(trail.size());
  std::set<Lit> decisions;
  for (Lits pending{~*unmet}; !pending.empty();) {
    const EventId cause = trail.cause_of(pending.back());
    pending.pop_back();
    if (cause == kAtRoot || is_seen[cause] || trail[cause].level == 0) continue;
    is_seen[cause] = true;
    if (trail[cause].reason.owner == Reason::kDecision)
      decisions.insert(trail[cause].literal);
    else
      solver.explain(trail[cause].literal, cause, pending);
  }
  std::vector<int> core;
  for (auto x = assumptions.begin(); x <= unmet; ++x)
    if (x == unmet || decisions.contains(*x))
      core.push_back(static_cast<int>(x - assumptions.begin()));
  return core;
}

Outcome Search::run(std::int64_t conflicts, std::span<const Lit> assumptions, std::int64_t effort) {
  assumed_ = 0;
  const std::int64_t effort_limit = solver.effort() + effort;
  const std::int64_t limit = conflicts_ + conflicts;
  while (true) {
    if (!propagate_or_retreat()) {
      if (!learn_from_failure()) return Outcome::kExhausted;
      continue;
    }
    while (assumed_ < assumptions.size() && solver.trail.is_true(assumptions[assumed_])) ++assumed_;
    const Lit assumption = assumed_ < assumptions.size() ? assumptions[assumed_] : kTrue;
    if (conflicts_ >= limit || solver.effort() >= effort_limit || solver.trail.is_false(assumption))
      return Outcome::kPaused;
    std::optional<Lit> decision = assumption == kTrue ? brancher.next_choice() : assumption;
    if (!decision && leap()) continue;
    if (!decision && !(decision = brancher.next_leftover())) return Outcome::kSolution;
    ++decisions_;
    solver.trail.decide(*decision);
  }
}

// A propagation that creeps, and the analysis of its conflict, could take minutes. It is given up
// for a restart, and allowed a little longer each time so that the search stays complete.
bool Search::propagate_or_retreat() {
  constexpr EventId kNoLimit = std::numeric_limits<EventId>::max();
  const std::int64_t allowed = (kLeastCreep + kCreepPerVariable * variables_) * (1 + retreats_);
  solver.last_event =
      static_cast<EventId>(std::min<std::int64_t>(kNoLimit, solver.trail.size() + allowed));
  bool holds = true;
  try {
    holds = solver.propagate();
  } catch (const Creeping&) {
    ++retreats_;
    backtrack(0);
  }
  solver.last_event = kNoLimit;
  return holds;
}

// Once every order is decided, the earliest starts usually fit together. Trying them all at once
// takes one propagation. If what follows fails, the leap is undone, since it cannot be analysed.
bool Search::leap() {
  const Lits starts = may_leap_ ? brancher.earliest_starts() : Lits();
  may_leap_ = false;
  if (starts.empty()) return false;
  const int level = solver.trail.level();
  solver.trail.decide(starts[0]);
  for (const Lit start : starts) solver.trail.set(start, {Reason::kDecision, 0});
  while (solver.propagate()) {
    const std::optional<Lit> decision = brancher.next_leftover();
    if (!decision) return true;
    solver.trail.decide(*decision);
  }
  backtrack(level);
  may_leap_ = false;
  return true;
}

bool Search::dive() {
  if (!solver.propagate()) return false;
  const auto next = [&] {
    const std::optional<Lit> choice = brancher.next_choice();
    return choice ? choice : brancher.next_leftover();
  };
  for (int batch = 1, failures = 0; failures < kMostFailedBatches;) {
    const int level = solver.trail.level();
    std::optional<Lit> decision = next();
    if (!decision) return true;
    solver.trail.decide(*decision);
    int taken = 1;
    for (; taken < batch && (decision = next()); ++taken)
      solver.trail.set(*decision, {Reason::kDecision, 0});
    if (solver.propagate()) {
      batch = 2 * taken;
      continue;
    }
    if (taken == 1) break;
    backtrack(level);
    batch = taken / 2;
    ++failures;
  }
  backtrack(0);
  return false;
}

bool Search::restart() {
  backtrack(0);
  if (!solver.propagate()) return false;
  if (conflicts_ >= next_reduction_) {
    solver.tidy();
    next_reduction_ = conflicts_ + 2 * kFirstReduction + kReductionGrowth * ++reductions_;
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
  const LearntClause& learnt = analysis_.analyse(conflict_);
  if (!is_permanent) {
    conflict_ = analysis_.involved();
    if (credits_reasons_) append_reasons(learnt.literals);
    brancher.note_conflict(conflict_);
  }
  backtrack(learnt.literals.empty() ? 0 : learnt.level);
  if (learnt.literals.empty())
    solver.add_clause({});
  else
    solver.clauses.learn(learnt.literals, is_permanent ? 0 : learnt.lbd);
  if (on_learnt) on_learnt(learnt);
  return !learnt.literals.empty();
}

void Search::append_reasons(const Lits& clause) {
  for (const Lit literal : clause) {
    const EventId cause = solver.trail.cause_of(~literal);
    if (solver.trail[cause].reason.owner != Reason::kDecision)
      solver.explain(~literal, cause, conflict_);
  }
}

void Search::backtrack(int level) {
  if (level >= solver.trail.level()) return;
  may_leap_ = true;
  assumed_ = 0;
  brancher.before_backtrack(level);
  solver.backtrack(level);
}

Values Search::values() const {
  Values values(variables_);
  for (Var var = 0; var < variables_; ++var) values[var] = solver.trail.least(Signed::plus(var));
  return values;
}

} // namespace csl
