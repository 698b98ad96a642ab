#include "search/brancher.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace csl {
namespace {

// Trying the values of a wider domain one by one could take for ever.
constexpr Value kWideDomain = 16;

} // namespace

Brancher::Brancher(const Problem& problem, Layout layout, const Trail& trail,
                   SearchParameters parameters, Random& random)
    : problem_(problem), trail_(trail), layout_(std::move(layout)), parameters_(parameters),
      chronological_(problem, trail) {
  guess_targets(problem);
  const Var fine = problem.objective_fine.subject.var();
  if (fine != 0) layout_.is_branchable[fine] = false;
  grow(random);
  const auto put_last = [&](Var var) {
    const auto place = std::ranges::find(completion_, var);
    std::rotate(place, place + 1, completion_.end());
  };
  if (problem.objective) put_last(problem.objective->subject.var());
  if (fine != 0) put_last(fine);
}

void Brancher::grow(Random& random) {
  const Var variables = trail_.variables();
  heap_.resize(variables);
  bumped_at_.resize(variables);
  pivots_.resize(variables);
  targets_.resize(variables, -kMaxValue);
  layout_.is_branchable.resize(variables, true);
  for (Var var = count(completion_); var < variables; ++var) {
    completion_.push_back(var);
    const Signed x = Signed::plus(var);
    if (!layout_.is_branchable[var] || trail_.most(x) - trail_.least(x) != 1) continue;
    pivots_[var] = Lit(x, trail_.most(x));
    heap_.set_score(var, 1e-6 * random.fraction());
    heap_.insert(var);
  }
}

// With no solution yet, aim low, or wherever the objective gains, and leave each pair the most
// room.
void Brancher::guess_targets(const Problem& problem) {
  targets_.assign(trail_.variables(), -kMaxValue);
  for (Var var = 0; var < trail_.variables(); ++var) {
    const Signed x = Signed::plus(var);
    if (!problem.is_costly(-x)) continue;
    if (!problem.is_costly(x)) targets_[var] = kMaxValue;
    if (layout_.is_time[var]) wanting_late_.push_back(var), layout_.is_branchable[var] = true;
  }
  for (Var var = 0; problem.preferred && var < trail_.variables(); ++var)
    targets_[var] = problem.preferred_for(var).value_or(targets_[var]);
  const auto middle = [&](Signed x) {
    const auto preferred = x.is_negated() ? std::nullopt : problem.preferred_for(x.var());
    return preferred ? 2 * *preferred : trail_.least(x) + trail_.most(x);
  };
  for (const Order& order : layout_.orders)
    targets_[order.edge.guard.subject().var()] = middle(order.edge.from) <= middle(order.edge.to);
}

void Brancher::follow(const Values& values) {
  is_guided_ = true;
  std::ranges::copy(values, targets_.begin());
  for (const auto& [edge, first, second] : layout_.orders)
    targets_[edge.guard.subject().var()] =
        first.in(targets_) && second.in(targets_) &&
        edge.from.in(targets_) + edge.gap <= edge.to.in(targets_);
  // The solution gives the order of the tasks. Their times are best where they are wanted.
  for (const Var var : wanting_late_)
    targets_[var] = problem_.preferred_for(var).value_or(targets_[var]);
}

void Brancher::put_first(const std::vector<Var>& variables) {
  std::vector<bool> is_first(trail_.variables());
  for (const Var var : variables) is_first[var] = true;
  const auto rest =
      std::ranges::stable_partition(completion_, [&](Var var) { return is_first[var]; });
  leading_ = static_cast<int>(rest.begin() - completion_.begin());
  layout_.is_branchable = is_first;
  while (!heap_.empty()) heap_.pop();
}

void Brancher::note_conflict(const Lits& involved) {
  ++conflicts_;
  for (const Lit literal : involved) {
    const Var var = literal.subject().var();
    if (std::exchange(bumped_at_[var], conflicts_) == conflicts_ || !layout_.is_branchable[var])
      continue;
    pivots_[var] = literal;
    heap_.set_score(var, heap_.score(var) + increment_);
  }
  increment_ /= parameters_.decay;
  if (increment_ > 1e100) {
    heap_.scale(1e-100);
    increment_ *= 1e-100;
  }
}

void Brancher::before_backtrack(int level) {
  const bool saves_phases = parameters_.saves_phases || !is_guided_;
  for (EventId id = trail_.size() - 1, first = trail_.level_start(level + 1); id >= first; --id) {
    const Var var = trail_[id].literal.subject().var();
    if (pivots_[var] == kTrue || !layout_.is_branchable[var]) continue;
    if (saves_phases && trail_.is_fixed(var)) targets_[var] = trail_.least(Signed::plus(var));
    heap_.insert(var);
  }
  completed_ = delayed_ = 0;
  chronological_.reset();
}

std::optional<Lit> Brancher::next_choice() {
  if (is_greedy_)
    if (const auto placement = chronological_.next()) return placement;
  return most_active();
}

Lits Brancher::earliest_starts() const {
  Lits starts;
  if (leading_ > 0 || layout_.has_timetables || !wanting_late_.empty()) return starts;
  for (const Task& task : chronological_.tasks())
    if (const Signed start = Signed::plus(task.start); !trail_.is_fixed(task.start))
      starts.emplace_back(-start, -trail_.least(start));
  return starts;
}

std::optional<Lit> Brancher::next_leftover() {
  for (; is_guided_ && delayed_ < count(wanting_late_); ++delayed_)
    if (!trail_.is_fixed(wanting_late_[delayed_])) return towards_target(wanting_late_[delayed_]);
  for (; completed_ < count(completion_); ++completed_) {
    if (completed_ == leading_)
      if (const auto placement = chronological_.next()) return placement;
    if (!trail_.is_fixed(completion_[completed_])) return towards_target(completion_[completed_]);
  }
  return std::nullopt;
}

// A variable whose last conflict's literal is settled waits for a backtrack, or for the completion.
std::optional<Lit> Brancher::most_active() {
  for (; !heap_.empty(); heap_.pop())
    if (const Lit pivot = pivots_[heap_.top()]; trail_.is_open(pivot))
      return pivot.in(targets_) ? pivot : ~pivot;
  return std::nullopt;
}

Lit Brancher::towards_target(Var var) const {
  const Signed x = Signed::plus(var);
  const Value least = trail_.least(x), most = trail_.most(x);
  // What is not branched on is a time or the objective: the cheaper the better, whatever it was
  // before.
  const Value target = layout_.is_branchable[var] ? targets_[var]
                       : problem_.is_costly(-x)   ? kMaxValue
                                                  : -kMaxValue;
  if (least < target && target < most) return Lit(x, target);
  const bool halves = bumped_at_[var] && most - least > kWideDomain &&
                      (target < least || target > most || !layout_.is_branchable[var]);
  if (target >= most) return Lit(x, halves ? std::midpoint(most, least) : most);
  return Lit(-x, halves ? -std::midpoint(least, most) : -least);
}

} // namespace csl
