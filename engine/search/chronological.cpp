#include "search/chronological.hpp"

#include <algorithm>

namespace csl {

void Chronological::set_rule(std::optional<DispatchRule> rule) {
  rule_ = rule;
  if (rule && urgencies_.empty() && !tasks_.empty()) urgencies_ = find_urgencies(problem_);
  reset();
}

Chronological::Entry Chronological::entry_of(int task) const {
  const Signed start = Signed::plus(tasks_[task].start);
  const Value est = trail_.least(start);
  if (!rule_) return {est, 0, task};
  if (problem_.preferred) return entry_by_preference(task);
  const auto [due, work, weight] = urgencies_[start.var()];
  const Value length = work + trail_.least(tasks_[task].visits[0].interval.size);
  const Value priority =
      rule_->is_weighted ? (length + std::max<Value>(0, due - est)) / weight : due;
  return {est + static_cast<Value>(rule_->patience * static_cast<double>(priority)), priority,
          task};
}

// A weighted rule keeps the preferred order, and the other lets a task pass those that are delayed.
// A task with no preferred start takes what room is left.
Chronological::Entry Chronological::entry_by_preference(int task) const {
  const Signed start = Signed::plus(tasks_[task].start);
  const Value wanted = problem_.preferred_for(start.var()).value_or(trail_.most(start));
  const Value possible = std::clamp(wanted, trail_.least(start), trail_.most(start));
  return {rule_->is_weighted ? std::min(wanted, possible) : possible, wanted, task};
}

// The literal that lifts a variable to its preferred value, or as near as it can go.
std::optional<Lit> Chronological::lift(Var var) const {
  const Signed x = Signed::plus(var);
  const Value wanted = std::min(problem_.preferred_for(var).value_or(-kMaxValue), trail_.most(x));
  return trail_.least(x) < wanted ? std::optional(Lit(x, wanted)) : std::nullopt;
}

void Chronological::rebuild() {
  queue_.clear();
  lasts_.assign(problem_.disjunctives.size(), -1);
  for (int task = 0; task < count(tasks_); ++task) queue_.push_back(entry_of(task));
  std::ranges::make_heap(queue_, std::greater());
  is_current_ = true;
}

std::optional<Lit> Chronological::next() {
  if (!is_current_) rebuild();
  while (!queue_.empty()) {
    const Entry stored = queue_.front(), now = entry_of(stored.task);
    if (now.key == stored.key)
      if (const auto decision = decide(tasks_[now.task])) return decision;
    std::ranges::pop_heap(queue_, std::greater());
    queue_.pop_back();
    if (now.key == stored.key) continue;
    queue_.push_back(now);
    std::ranges::push_heap(queue_, std::greater());
  }
  return std::nullopt;
}

// First the way to run the task that looks like ending soonest, then its start.
std::optional<Lit> Chronological::decide(const Task& task) {
  const Signed start = Signed::plus(task.start);
  std::optional<Lit> option;
  Value soonest = kInfinity, ready = trail_.least(start);
  for (const Visit& visit : task.visits) {
    const Interval& x = visit.interval;
    if (trail_.is_true(x.present)) ready = std::max(ready, ready_for(visit) - x.start.offset);
    if (!trail_.is_open(x.present)) continue;
    if (const auto value = problem_.preferred_for(x.present.subject().var());
        value && (*value == 1) != x.present.subject().is_negated())
      return x.present;
    const Value end = std::max(ready_for(visit), trail_.least(x.start)) + trail_.least(x.size);
    if (end < soonest) option = x.present, soonest = end;
  }
  if (option || (option = lift(task.start))) return option;
  if (trail_.least(start) < ready && ready <= trail_.most(start)) return Lit(start, ready);
  if (!trail_.is_fixed(task.start)) return Lit(-start, -trail_.least(start));
  for (const auto& [x, machine, position] : task.visits) {
    if (!trail_.is_true(x.present)) continue;
    if (const Var end = x.end.subject.var(); !trail_.is_fixed(end) && rule_)
      return lift(end).value_or(x.end.at_most(trail_.least(x.end)));
    if (machine != Visit::kNoMachine) lasts_[machine] = position;
  }
  return std::nullopt;
}

Value Chronological::ready_for(const Visit& visit) const {
  if (!rule_ || visit.machine == Visit::kNoMachine) return -kMaxValue;
  const Disjunctive& machine = problem_.disjunctives[visit.machine];
  const int last = lasts_[visit.machine];
  if (last < 0 || last == visit.position || (problem_.preferred && !machine.setups))
    return -kMaxValue;
  return trail_.least(machine.intervals[last].end) + machine.gap_to_next(last, visit.position);
}

} // namespace csl
