#include "schedule/choice_moves.hpp"

#include <algorithm>

namespace csl::schedule {
namespace {

// How far in the list a task looks for a place on another machine.
constexpr int kMostPositions = 300;
constexpr int kMostBudgetDraws = 30;
constexpr int kFewModes = 6;
constexpr double kShortModeChance = 0.85;
// In typical lengths: how far the estimate of a way may err high.
constexpr double kEstimateSlack = 0.3;
// That other tasks make up for a draw on the stocks, and that a task on no machine moves in the
// list.
constexpr double kKeepBudgetsChance = 0.9, kShiftChance = 0.3;

} // namespace

ChoiceMoves::ChoiceMoves(State& state, Blame& blame, OrderMoves& orders, Random& random)
    : state_(state), model_(state.model), blame_(blame), orders_(orders), random_(random),
      excesses_(model_.is_timed.size()) {
  for (int task = 0; task < model_.size; ++task) {
    const TaskFacts& facts = model_.tasks[task];
    if (facts.choices.size() > 1 || facts.has_picks) choosers_.push_back(task);
    if (facts.choices.size() > 1 && facts.may_be_absent) optionals_.push_back(task);
  }
}

// Short modes are drawn more often, since most of a long list of modes is hopeless.
bool ChoiceMoves::draw_way(int task) {
  const TaskFacts& facts = model_.tasks[task];
  const int old = state_.assignment.mode(task), choices = count(facts.choices);
  way_.mode = old;
  if (choices > 1 && (!facts.has_picks || random_.chance(0.5)))
    for (int draws = 0; draws < 4 && way_.mode == old; ++draws)
      way_.mode = facts.choices[choices > kFewModes && random_.chance(kShortModeChance)
                                    ? random_.distance(choices) - 1
                                    : random_.below(choices)];
  way_.picks.clear();
  if (way_.mode == model_.absent(task)) return way_.mode != old;
  const std::vector<Demand>& demands = model_.structure.tasks[task].modes[way_.mode].demands;
  if (!facts.has_picks || demands.empty()) {
    way_.picks.resize(demands.size());
    return way_.mode != old;
  }
  const Value* picks = &state_.assignment.decisions()[model_.decision(task, kPicks)];
  int drawn = -1, ties = 0;
  for (int i = 0; i < count(demands); ++i) {
    const int options = count(demands[i].options);
    way_.picks.push_back(way_.mode == old ? static_cast<int>(picks[i] % options)
                                          : random_.below(options));
    if (options > 1 && random_.below(++ties) == 0) drawn = i;
  }
  if (way_.mode != old || drawn < 0) return way_.mode != old;
  const int options = count(demands[drawn].options);
  way_.picks[drawn] = (way_.picks[drawn] + 1 + random_.below(options - 1)) % options;
  return true;
}

bool ChoiceMoves::reassign(int task) { return draw_way(task) && take_way(task, true); }

bool ChoiceMoves::take_way(int task, bool may_give_up) {
  if (way_.mode != model_.absent(task) && model_.structure.bundles.empty()) {
    Value estimate = 0;
    const int position = best_position(task, estimate);
    const double rise =
        model_.structure.finish_weight * static_cast<double>(estimate - state_.finish());
    if (may_give_up && state_.is_feasible() && !model_.structure.residual &&
        model_.structure.hinges.empty() &&
        rise > orders_.allowance +
                   kEstimateSlack * model_.structure.finish_weight * model_.typical_length)
      return false;
    state_.sequence.shift(task, position);
  }
  if (may_give_up && !excesses_.empty() && random_.chance(kKeepBudgetsChance)) keep_budgets(task);
  state_.decide(task, kMode, way_.mode);
  if (model_.tasks[task].has_picks)
    for (int i = 0; i < count(way_.picks); ++i) state_.decide(task, kPicks + i, way_.picks[i]);
  return true;
}

// Tries each gap on the way's machines between the task's neighbours by arcs. With a finish to
// minimise, the estimate is the longest path through the task (Mastrolilli and Gambardella 2000).
// Otherwise it is how far the task would push what follows it.
int ChoiceMoves::best_position(int task, Value& estimate) {
  const Sequence& sequence = state_.sequence;
  const Timing& timing = state_.timing;
  const Task& given = model_.structure.tasks[task];
  const TaskMode& mode = given.modes[way_.mode];
  const int own = sequence.position(task);
  const bool is_present = state_.assignment[task].is_present;
  const bool has_tails = model_.structure.finish_weight > 0;
  auto [first, last] = sequence.window(task);
  if (!is_present && random_.chance(0.5)) return first + random_.below(last - first + 1);
  first = std::max(first, own - kMostPositions), last = std::min(last, own + kMostPositions);

  const auto tail_from = [&](int next) {
    if (next == sequence.back() || !state_.assignment[next].is_present) return kNever;
    return has_tails ? timing.tail(next) + state_.assignment[next].work : -timing.start(next);
  };
  const Value work = state_.expressions.of(mode.least);
  Value ready = model_.tasks[task].release, tail = has_tails    ? given.margin.value_or(kNever)
                                                   : is_present ? -timing.end(task)
                                                                : kNever;
  for (const Arc& arc : model_.precedences.into[task])
    ready = std::max(ready, timing.times()[arc.origin] + arc.lag);
  for (const auto [origin, to, lag] : model_.precedences.out_of[task])
    tail = std::max(tail, tail_from(task_of(to)) + lag - (is_end(origin) ? 0 : work));
  cursors_.clear();
  for (int i = 0; i < count(mode.demands); ++i) {
    const int machine = mode.demands[i].options[way_.picks[i]].resource;
    if (model_.resources[machine].is_machine && state_.expressions.of(mode.demands[i].amount) > 0)
      cursors_.push_back({machine, model_.setup_row(machine, state_.expressions.of(given.family)),
                          sequence.link_before(machine, first)});
  }
  estimate = ready + work + tail;
  if (cursors_.empty()) {
    const int spread = random_.distance(15) * random_.chance(kShiftChance);
    return std::clamp(own + (random_.chance(0.5) ? spread : -spread), first, last);
  }

  const double noise = model_.typical_length * (has_tails ? 0.01 : 2 * random_.fraction());
  double best_score = std::numeric_limits<double>::max();
  int best = own;
  for (int after = first - 1; after <= last;) {
    Value head = ready, rest = tail;
    Cursor* nearest = nullptr;
    int until = model_.size, nearest_link = 0;
    for (Cursor& cursor : cursors_) {
      const Link& before = sequence.link(cursor.link);
      const int number = before.next_task == task ? sequence.link(before.next).next : before.next;
      const Link& next = sequence.link(number);
      head =
          std::max(head, timing.end(before.task) +
                             sequence.setup_between(cursor.machine, before.setup_row, cursor.row));
      if (next.task == sequence.back()) continue;
      rest = std::max(rest, tail_from(next.task) +
                                sequence.setup_between(cursor.machine, cursor.row, next.setup_row));
      if (sequence.position(next.task) < until)
        until = sequence.position(next.task), nearest = &cursor, nearest_link = number;
    }
    if (const double score = static_cast<double>(head + rest) + noise * random_.fraction();
        score < best_score && after < until) {
      best_score = score;
      estimate = head + work + rest;
      best = own < after ? after : own > until ? until : own;
    }
    sequence.effort += 2;
    if (!nearest) break;
    nearest->link = nearest_link;
    after = until;
  }
  return best;
}

void ChoiceMoves::move_budgets(int task, int from, int to) {
  for (const auto& [mode, sign] : {std::pair(from, -1), std::pair(to, 1)}) {
    if (mode == model_.absent(task)) continue;
    for (const auto& [stock, amount, produces, refill] :
         model_.structure.tasks[task].modes[mode].flows) {
      const Value fall = sign * state_.expressions.of(amount) * (produces ? -1 : 1);
      excesses_[2 * stock] += fall;
      excesses_[2 * stock + 1] -= fall;
    }
  }
}

Value ChoiceMoves::excess() const {
  Value total = 0;
  for (const Value x : excesses_) total += std::max<Value>(0, x);
  return total;
}

// If the task's new mode overdraws a stock, a few other tasks take modes that make up for it.
void ChoiceMoves::keep_budgets(int task) {
  for (int limit = 0; limit < count(excesses_); ++limit)
    excesses_[limit] =
        state_.assignment.balance(limit) - budget_at(limit, model_, state_.expressions);
  const Value tolerated = excess();
  move_budgets(task, state_.assignment.mode(task), way_.mode);
  changed_.assign(1, task);
  Value current = excess();
  for (int draws = 0; current > tolerated && draws < kMostBudgetDraws; ++draws) {
    const int other = random_.pick(choosers_), old = state_.assignment.mode(other);
    const int mode = random_.pick(model_.tasks[other].choices);
    state_.sequence.effort += 2;
    if (mode == old || std::ranges::find(changed_, other) != changed_.end()) continue;
    move_budgets(other, old, mode);
    if (excess() >= current) {
      move_budgets(other, mode, old);
      continue;
    }
    current = excess();
    changed_.push_back(other);
    state_.decide(other, kMode, mode);
  }
}

bool ChoiceMoves::reassign_critical() {
  const std::vector<CriticalStep>& path = blame_.path();
  return !path.empty() && reassign(random_.pick(path).task);
}

bool ChoiceMoves::reassign_any() { return reassign(random_.pick(choosers_)); }

bool ChoiceMoves::displace() {
  const std::vector<CriticalStep>& path = blame_.path();
  const int task = path.empty() ? random_.pick(choosers_) : random_.pick(path).task;
  if (!draw_way(task) || way_.mode == model_.absent(task) || way_.picks.empty()) return false;
  const int demand = random_.below(count(way_.picks));
  const TaskMode& mode = model_.structure.tasks[task].modes[way_.mode];
  const int machine = mode.demands[demand].options[way_.picks[demand]].resource;
  if (!model_.resources[machine].is_machine) return false;
  const Sequence& sequence = state_.sequence;
  const Link& before = sequence.link(sequence.link_before(machine, sequence.position(task)));
  const int other = random_.chance(0.5) ? before.task : before.next_task;
  if (other >= model_.size || other == task) return false;
  const Way own = way_;
  // The other task had best take over one of this one's machines.
  const auto takes_over = [&] {
    if (way_.mode == model_.absent(other)) return false;
    const std::vector<Demand>& demands = model_.structure.tasks[other].modes[way_.mode].demands;
    bool is_vacated = false;
    for (int i = 0; i < count(demands); ++i) {
      const int resource = demands[i].options[way_.picks[i]].resource;
      if (resource == machine) return false;
      for (const Link& link : sequence.links_of(task)) is_vacated |= link.machine == resource;
    }
    return is_vacated;
  };
  int draws = 0;
  while (draws < 8 && !(draw_way(other) && takes_over())) ++draws;
  sequence.effort += 2 * draws;
  if (draws == 8) return false;
  for (const auto& [who, way] : {std::pair<int, const Way*>(other, &way_), {task, &own}}) {
    state_.decide(who, kMode, way->mode);
    if (model_.tasks[who].has_picks)
      for (int i = 0; i < count(way->picks); ++i) state_.decide(who, kPicks + i, way->picks[i]);
  }
  return true;
}

bool ChoiceMoves::exchange_presence() {
  const int place = random_.below(count(optionals_));
  // Alternatives are mostly declared side by side.
  const int step = random_.distance(count(optionals_));
  const int other =
      (place + (random_.chance(0.5) ? step : count(optionals_) - step)) % count(optionals_);
  const int coming = optionals_[place], going = optionals_[other];
  if (state_.assignment[coming].is_present || !state_.assignment[going].is_present ||
      !draw_way(coming))
    return false;
  const auto [first, last] = state_.sequence.window(coming);
  if (model_.structure.bundles.empty())
    state_.sequence.shift(coming, std::clamp(state_.sequence.position(going), first, last));
  take_way(coming, false);
  state_.decide(going, kMode, model_.absent(going));
  return true;
}

} // namespace csl::schedule
