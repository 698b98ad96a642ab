// How the expressions follow the state. csl/model/measures.py says what each leaf means.
#include "local/state.hpp"
#include "propagators/working_time.hpp"

namespace csl::local {

void State::note_changed(int task) {
  if (resources_read_times_) note_resources(*way(task));
  if (expressions.time_leaves(task).empty() && analysis.local_rules[task].empty()) return;
  // Nothing reads it until the variable is chosen.
  for (const int variable : analysis.own_variables[task])
    if (is_open_[variable] && !analysis.tasks[task].has_public_times &&
        analysis.variable_rules[variable].size() == analysis.local_rules[task].size())
      return;
  if (!std::exchange(is_changed_task_[task], true)) changed_tasks_.push_back(task);
}

void State::note_resources(const Way& way) {
  if (!expressions.reads_resources()) return;
  for (const Hold& hold : way.holds)
    if (!std::exchange(is_changed_resource_[hold.resource], true))
      changed_resources_.push_back(hold.resource);
}

void State::follow_changes() {
  for (const int task : changed_tasks_)
    for (const int leaf : expressions.time_leaves(task)) {
      const Node& node = model.structure.nodes[leaf];
      // The old times of a task that will come back are the best guess at its new ones.
      if (!way(task) && node.operation == Operator::kPoint && !model.tasks[task].may_be_absent)
        continue;
      expressions.set_leaf(leaf, is_present(task) ? static_cast<double>(read_task(task, node)) : 0);
    }
  for (const int resource : changed_resources_) {
    for (const int leaf : expressions.resource_leaves(resource))
      expressions.set_leaf(leaf, static_cast<double>(read_resource(model.structure.nodes[leaf])));
    is_changed_resource_[resource] = false;
  }
  for (const auto& [node, old] : expressions.propagate())
    for (const int rule : analysis.rules_at[node]) weigh_rule(rule);
  for (const int task : changed_tasks_) {
    for (const int rule : analysis.local_rules[task]) weigh_rule(rule);
    is_changed_task_[task] = false;
  }
  changed_tasks_.clear(), changed_resources_.clear();
}

void State::weigh_rule(int rule) {
  const double value = missing_[rule] > 0 ? 0 : expressions[model.structure.rules[rule]];
  const double amount = value < kNearlyKept ? 0 : value, old = rule_amounts_[rule];
  if (amount == old) return;
  changes_.push_back({Change::kRule, rule, 0, 0, old});
  rule_amounts_[rule] = amount;
  if (totals_.broken_rules == 0) totals_.rule_faults = 0;
  totals_.rule_faults += rule_weights_[rule] * (amount - old);
  totals_.broken_rules += (amount > 0) - (old > 0);
}

Value State::work_of(int task) {
  if (model.tasks[task].may_be_split) {
    Value total = 0;
    for (const Part& piece : parts_[task]) total += piece.end - piece.start;
    return total;
  }
  const Breaks* breaks = breaks_of(*way(task));
  if (!breaks) return end(task) - start(task);
  const WorkingTime clock(*breaks);
  return clock.worked_by(end(task)) - clock.worked_by(start(task));
}

// Appends the spans in which a task works.
void State::add_spans(int task, const Way& way, Window times, const std::vector<Part>& parts) {
  if (model.tasks[task].may_be_split)
    for (const Part& piece : parts) spans_.emplace_back(piece.start, piece.end);
  else
    schedule::add_working_spans(model.structure.tasks[task].pauses ? breaks_of(way) : nullptr,
                                times, spans_);
  own_effort += 2;
}

Value State::accrued(int task, const Way& way, Window times, const Tariff& tariff) {
  if (!model.structure.tasks[task].pauses && !model.tasks[task].may_be_split)
    return tariff.between(times.start, times.end);
  spans_.clear();
  add_spans(task, way, times, new_parts_);
  Value total = 0;
  for (const auto& [start, end] : spans_) total += tariff.between(start, end);
  return total;
}

Value State::accrued_in_turns(const std::vector<Stint>& stints, const Node& leaf) const {
  Value total = 0;
  for (const Stint& stint : stints)
    if (stint.holder == leaf.index(2))
      total += model.structure.tariffs[leaf.index(1)].between(stint.start, stint.end);
  return total;
}

Value State::read_task(int task, const Node& leaf) {
  using enum Operator;
  if (leaf.operation == kPoint) return times_[leaf.subject()];
  if (leaf.operation == kWork) return work_of(task);
  if (leaf.operation == kTurns) return accrued_in_turns(stints_.of(task), leaf);
  spans_.clear();
  const auto add = [&](int other) {
    if (is_present(other))
      add_spans(other, *way(other), {start(other), end(other)},
                parts_.empty() ? new_parts_ : parts_[other]);
  };
  add(leaf.subject());
  Value total = 0;
  switch (leaf.operation) {
  case kPieces: return count(spans_);
  case kAccrued:
    for (const auto& [start, end] : spans_)
      total += model.structure.tariffs[leaf.index(1)].between(start, end);
    return total;
  case kTogether:
    add(leaf.index(1));
    for (const auto& [start, end] : spans_) total += end - start;
    return total - schedule::covered_by(spans_);
  default: break;
  }
  total = start(task);
  if (!parts_.empty())
    for (const Part& part : parts_[task]) total = std::min(total, part.start);
  return total;
}

Value State::read_resource(const Node& leaf) {
  const int resource = leaf.subject();
  own_effort += 1;
  if (leaf.operation == Operator::kSetupTime) return machines_[resource].setup_time;
  if (leaf.operation == Operator::kSetupCost) return machines_[resource].setup_cost;
  if (leaf.operation == Operator::kNeighbour) return read_neighbour(leaf);
  spans_.clear();
  const auto add = [&](int task) {
    add_spans(task, *way(task), {start(task), end(task)},
              parts_.empty() ? new_parts_ : parts_[task]);
  };
  if (analysis.resources[resource].is_machine) {
    for (const Stop& stop : stops(resource))
      if (!stop.joins && is_present(stop.task)) add(stop.task);
  } else {
    for (const int task : model.users[resource])
      if (is_present(task) &&
          std::ranges::find(way(task)->holds, resource, &Hold::resource) != way(task)->holds.end())
        add(task);
  }
  return schedule::covered_by(spans_);
}

Value State::read_neighbour(const Node& leaf) {
  using enum schedule::NeighbourPart;
  const auto part = static_cast<schedule::NeighbourPart>(leaf.index(3));
  const int task = leaf.index(1);
  const std::vector<Stop>& all = stops(leaf.subject());
  int at = -1;
  for (int i = 0; is_present(task) && i < count(way(task)->machines); ++i)
    if (way(task)->machines[i].resource == leaf.subject())
      at = position(task, i) + (leaf.index(2) ? 1 : -1);
  if (at < 0 || at >= count(all)) return part == kNumber ? -1 : 0;
  switch (part) {
  case kStart: return start(all[at].task);
  case kEnd: return end(all[at].task);
  case kWork: return work_of(all[at].task);
  case kFamily: return model.structure.resources[leaf.subject()].tables->families[all[at].row - 1];
  default: return all[at].task;
  }
}

bool State::completes_rule(int task) {
  own_effort += count(analysis.local_rules[task]) / 8;
  return std::ranges::any_of(analysis.local_rules[task],
                             [&](int rule) { return missing_[rule] == 1; });
}

double State::distance_to_zero(int number, const std::function<bool(const Node&)>& moves,
                               int direction) const {
  constexpr double kNoWay = std::numeric_limits<double>::infinity();
  const Node& node = model.structure.nodes[number];
  if (expressions[number] < kNearlyKept) return 0;
  const bool is_least = node.operation == Operator::kLeast,
             is_sum = node.operation == Operator::kSum;
  if (node.operation == Operator::kAbsolute && expressions[node.operands[0]] > 0)
    return distance_to_zero(node.operands[0], moves, direction);
  if (!is_least && !is_sum && node.operation != Operator::kGreatest) return kNoWay;
  double slope = 0, distance = is_least ? kNoWay : 0;
  bool is_linear = false;
  for (int i = 0; i < count(node.operands); ++i) {
    const Node& operand = model.structure.nodes[node.operands[i]];
    if (is_sum && operand.is_leaf()) {
      is_linear = true;
      slope += moves(operand) ? direction * node.numbers[i] : 0;
    } else if (const double own = distance_to_zero(node.operands[i], moves, direction); is_least) {
      distance = std::min(distance, own);
    } else {
      distance = std::max(distance, own);
    }
  }
  if (is_linear) return slope < 0 ? expressions[number] / -slope : kNoWay;
  return distance > 0 ? distance : kNoWay;
}

State::Trial State::try_out(int task, const Way& way, Window times, Value work, Value setup_time,
                            Value setup_cost) {
  const std::size_t mark = expressions.mark();
  double cost = -residual(), faults = 0, own_faults = 0, delay = 0;
  const auto is_own_time = [task](const Node& leaf) {
    return leaf.operation == Operator::kPoint && task_of(leaf.subject()) == task;
  };
  const auto set = [&](int leaf, double value) {
    cost -= analysis.weights[leaf] * (value - expressions[leaf]);
    expressions.set_leaf(leaf, value);
  };
  for (const auto [leaf, value] : way.readings) set(leaf, value);
  for (const int leaf : expressions.time_leaves(task)) {
    if (!analysis.is_opaque[leaf] || !way.is_present) continue;
    const Node& node = model.structure.nodes[leaf];
    if (node.operation == Operator::kPoint)
      set(leaf, static_cast<double>(is_end(node.subject()) ? times.end : times.start));
    else if (node.operation == Operator::kWork)
      set(leaf, static_cast<double>(work));
    else if (node.operation == Operator::kChangeoverStart)
      set(leaf, static_cast<double>(times.start));
    else if (node.operation == Operator::kTurns)
      set(leaf, static_cast<double>(accrued_in_turns(layout_.stints, node)));
    else if (node.operation == Operator::kAccrued)
      set(leaf,
          static_cast<double>(accrued(task, way, times, model.structure.tariffs[node.index(1)])));
    else if (const int other = node.subject() + node.index(count(node.numbers) - 1) - task;
             node.operation == Operator::kTogether && is_present(other))
      set(leaf, static_cast<double>(std::max<Value>(0, std::min(times.end, end(other)) -
                                                           std::max(times.start, start(other)))));
  }
  if (!way.machines.empty() && analysis.resources[way.machines[0].resource].has_opaque_sums)
    for (const int leaf : expressions.resource_leaves(way.machines[0].resource)) {
      const Operator operation = model.structure.nodes[leaf].operation;
      const Value rise = operation == Operator::kSetupTime   ? setup_time
                         : operation == Operator::kSetupCost ? setup_cost
                         : operation == Operator::kBusy      ? work
                                                             : 0;
      set(leaf, expressions[leaf] + static_cast<double>(rise));
    }
  for (const auto& [node, old] : expressions.propagate())
    for (const int rule : analysis.rules_at[node])
      if (missing_[rule] == 0) faults += rule_weights_[rule] * (expressions[node] - old);
  for (const int rule : analysis.local_rules[task])
    if (const double amount = expressions[model.structure.rules[rule]];
        missing_[rule] == 1 && amount >= kNearlyKept) {
      faults += rule_weights_[rule] * amount, own_faults += amount;
      delay = std::max(delay, distance_to_zero(model.structure.rules[rule], is_own_time, 1));
    }
  cost += residual() + (std::abs(faults) < kNearlyKept ? 0 : analysis.fault_price * faults);
  expressions.undo_to(mark);
  own_effort += 4 + count(analysis.local_rules[task]) / 2;
  return {cost, own_faults, delay};
}

} // namespace csl::local
