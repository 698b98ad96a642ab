#include "core/solver.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace csl {
namespace {

// Bounds that creep at level 0 would otherwise fill the memory with their history.
constexpr EventId kMostRootEvents = 1 << 22;

} // namespace

void Solver::add_variables(const Values& lower, const Values& upper) {
  for (auto i = trail.variables(); i < lower.size(); ++i) trail.add_variable(lower[i], upper[i]);
  grow();
}

Var Solver::add_variable(Value least, Value most) {
  if (trail.variables() == kMaxVariables) throw std::length_error("too many variables");
  const Var var = trail.add_variable(least, most);
  grow();
  return var;
}

void Solver::grow() {
  clauses.grow();
  differences_.grow();
  listeners_.resize(2 * trail.variables());
}

void Solver::add_clause(Lits literals, int lbd) {
  is_refuted_ |= !clauses.add(std::move(literals), lbd);
}

void Solver::add_edge(Edge edge) {
  if (trail.is_false(edge.guard) || trail.most(edge.from) + edge.gap <= trail.least(edge.to))
    return;
  if (trail.is_true(edge.guard)) edge.guard = kTrue;
  if (trail.is_fixed(edge.from.var())) {
    add_clause({~edge.guard, Lit(edge.to, trail.least(edge.from) + edge.gap)});
  } else if (trail.is_fixed(edge.to.var())) {
    add_clause({~edge.guard, Lit(-edge.from, edge.gap - trail.least(edge.to))});
  } else if (edge.from == -edge.to) {
    add_clause({~edge.guard, Lit(edge.to, (edge.gap + 1) >> 1)});
  } else if (edge.from != edge.to) {
    differences_.add(edge);
    has_new_edges_ = true;
  } else if (edge.gap > 0) {
    add_clause({~edge.guard});
  }
}

void Solver::attach(std::unique_ptr<Propagator> propagator) {
  const auto number = count(propagators_);
  const std::vector<Signed> triggers = propagator->triggers();
  for (const Signed trigger : triggers) {
    auto& listeners = listeners_[trigger.index()];
    if (!trail.is_fixed(trigger.var()) && (listeners.empty() || listeners.back() != number))
      listeners.push_back(number);
  }
  propagator->set_number(number);
  const Cost cost = propagator->cost();
  propagators_.push_back({std::move(propagator), count(triggers), cost, false});
  wake(number);
}

inline void Solver::wake(std::int32_t number) {
  Attached& attached = propagators_[number];
  if (!std::exchange(attached.is_queued, true))
    queues_[static_cast<int>(attached.cost)].push_back(number);
}

bool Solver::propagate() {
  if (is_refuted_) return false;
  const bool holds =
      (!std::exchange(has_new_edges_, false) || differences_.propagate_all()) && run_to_fixpoint();
#ifdef CSL_CHECKING
  if (Lits scratch; !holds) explain_failure(scratch);
#endif
  if (trail.level() == 0 && holds) {
    trail.forget_history();
    next_event_ = 0;
  }
  is_refuted_ = trail.level() == 0 && !holds;
  return holds;
}

bool Solver::run_to_fixpoint() {
  while (propagate_events()) {
    const auto queue =
        std::ranges::find_if(queues_, [](const auto& waiting) { return !waiting.empty(); });
    if (queue == queues_.end()) return true;
    if (trail.level() == 0 && trail.size() > kMostRootEvents) {
      trail.forget_history();
      next_event_ = 0;
    }
    Attached& attached = propagators_[queue->front()];
    queue->pop_front();
    attached.is_queued = false;
    effort_ += 1 + attached.size / 8;
    if (!attached.propagator->propagate()) return false;
  }
  return false;
}

bool Solver::propagate_events() {
  while (next_event_ < trail.size()) {
    check_stop();
    if (next_event_ >= last_event && trail.level() > 0) throw Creeping{};
    const EventId id = next_event_++;
    const Lit literal = trail[id].literal;
#ifdef CSL_CHECKING
    if (Lits scratch; trail[id].reason.owner != Reason::kDecision) explain(literal, id, scratch);
#endif
    if (!clauses.propagate(literal, trail[id].previous_bound)) return false;
    const Signed x = literal.subject();
    if (trail.latest(x) != id) continue; // a later event on it does the rest
    ++effort_;
    if (!differences_.propagate(x)) return false;
    for (const std::int32_t number : listeners_[x.index()]) wake(number);
  }
  return true;
}

void Solver::tidy() {
  clauses.reduce();
  differences_.drop_dead_arcs();
}

void Solver::backtrack(int level) {
  if (level >= trail.level()) return;
  trail.backtrack(level);
  next_event_ = trail.size();
  for (auto& queue : queues_) {
    for (const std::int32_t number : queue) propagators_[number].is_queued = false;
    queue.clear();
  }
}

void Solver::explain_failure(Lits& out) const {
  const Event& failure = trail.failure();
  explain(failure.literal, failure.reason, trail.size(), out);
  out.push_back(~failure.literal);
}

void Solver::explain(Lit wanted, Reason reason, EventId moment, Lits& out) const {
  [[maybe_unused]] const std::size_t first = out.size();
  switch (reason.owner) {
  case Reason::kClause: clauses.explain(wanted, reason.data, out); break;
  case Reason::kEdge: differences_.explain(wanted, reason.data, moment, out); break;
  case Reason::kCycle: trail.read_literals(reason.data, out); break;
  default: propagators_[reason.owner].propagator->explain(wanted, reason.data, moment, out);
  }
#ifdef CSL_CHECKING
  check_explanation(wanted, reason, moment, std::span(out).subspan(first));
#endif
}

} // namespace csl
