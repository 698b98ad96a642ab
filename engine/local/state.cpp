// How tasks enter and leave the state, and how that is undone.
#include "local/state.hpp"

namespace csl::local {

State::State(const Analysis& given, const Parameters& tuning)
    : analysis(given), model(given.model), parameters(tuning), expressions(model.structure),
      ways(given, expressions), capacities(given), times_(2 * model.size, kNever),
      stocks(given, expressions, times_), fluid(model.size), bookings_(model.size),
      parts_(model.is_intricate() ? model.size : 0), stints_(given, capacities),
      layout_(given, capacities, stints_), machines_(model.resources.size()),
      positions_(given.slots), unplaced_weights_(model.size, 1),
      rule_weights_(model.structure.rules.size(), 1), rule_amounts_(rule_weights_.size()),
      is_changed_task_(model.size), is_changed_resource_(machines_.size()), pushed_(model.size),
      pulled_(model.size), visits_(model.size) {
  const schedule::Structure& structure = model.structure;
  load_price_ = structure.finish_weight / analysis.scarce_resources *
                (analysis.has_only_finish
                     ? std::min<double>(parameters.load_weight, analysis.scarce_resources / 2.0)
                     : 1);
  end_price_ = parameters.end_weight * model.unit_cost * count(structure.hinges) / model.size;
  resources_read_times_ = std::ranges::any_of(structure.nodes, [](const Node& x) {
    return x.operation == Operator::kBusy || x.operation == Operator::kNeighbour;
  });
  for (int task = 0; task < model.size; ++task) {
    unplaced_.push_back(task), unplaced_positions_.push_back(task);
    for (const int leaf : expressions.choice_leaves(task))
      expressions.set_leaf(leaf, ways.when_absent(leaf));
  }
  totals_.unplaced_faults = model.size;
  for (int rule = 0; rule < count(structure.rules); ++rule)
    missing_.push_back(count(analysis.rule_tasks[rule]));
  variables_.resize(structure.variables.size()), is_open_.resize(structure.variables.size());
  for (int number = 0; number < count(variables_); ++number)
    set_variable(number, model.problem.least(structure.variables[number].view));
  for (int resource = 0; resource < count(machines_); ++resource)
    changed_resources_.push_back(resource);
  follow_changes();
  for (int rule = 0; rule < count(structure.rules); ++rule) weigh_rule(rule);
  clear();
}

std::int64_t State::effort() const {
  return own_effort + expressions.effort / 2 + ways.effort + stocks.effort + layout_.effort;
}

State::Mark State::mark() {
  follow_changes();
  return {changes_.size(), expressions.mark(), totals_};
}

void State::commit() {
  follow_changes();
  changes_.clear(), old_bookings_.clear(), old_stops_.clear(), old_parts_.clear();
  stints_.forget_saved();
  expressions.commit();
#ifdef CSL_CHECKING
  check();
#endif
}

void State::undo_to(const Mark& mark) {
  bool has_new_variables = false;
  own_effort += 2 + static_cast<std::int64_t>(changes_.size() - mark.changes);
  for (; changes_.size() > mark.changes; changes_.pop_back()) {
    const Change& change = changes_.back();
    switch (change.kind) {
    case Change::kTimes: restore_times(change); break;
    case Change::kAttached: {
      const Way& own = *way(change.subject);
      for (int i = 0; i < count(own.machines); ++i) {
        const int at = position(change.subject, i);
        const std::vector<Stop>& all = stops(own.machines[i].resource);
        erase_stop(own.machines[i].resource, at, at + 1 < count(all) && all[at + 1].joins);
      }
      detach(change.subject);
      bookings_[change.subject] = {};
      break;
    }
    case Change::kDetached: restore_booking(change.subject); break;
    case Change::kVariable:
      variables_[change.subject] = change.first, has_new_variables = true;
      break;
    case Change::kOpened:
      is_open_[change.subject] = change.first < 0;
      for (const int rule : analysis.variable_rules[change.subject])
        missing_[rule] -= static_cast<int>(change.first);
      break;
    case Change::kLevel:
      capacities.set_level(change.subject, static_cast<int>(change.first), change.second);
      break;
    case Change::kRule: rule_amounts_[change.subject] = change.amount; break;
    }
  }
  expressions.undo_to(mark.nodes);
  if (has_new_variables) stocks.touch_all();
  totals_ = mark.totals;
  pushed_.clear();
  for (const int task : changed_tasks_) is_changed_task_[task] = false;
  for (const int resource : changed_resources_) is_changed_resource_[resource] = false;
  changed_tasks_.clear(), changed_resources_.clear();
}

void State::restore_times(const Change& change) {
  const int task = change.subject;
  Booking& booking = bookings_[task];
  if (booking.is_on_profiles) take_profiles(task, -1);
  write_times(task, {change.first, change.second});
  if (!parts_.empty()) {
    // The last entry says how many parts come before it.
    const auto first = old_parts_.end() - 1 - old_parts_.back().machine;
    parts_[task].assign(first, old_parts_.end() - 1);
    old_parts_.erase(first, old_parts_.end());
  }
  if (booking.way->working) stints_.restore(task);
  if (change.amount != 0) take_profiles(task, 1);
}

void State::restore_booking(int task) {
  bookings_[task] = std::move(old_bookings_.back());
  old_bookings_.pop_back();
  const auto machines = way(task)->machines;
  for (auto hold = machines.rbegin(); hold != machines.rend(); ++hold, old_stops_.pop_back())
    add_stop(hold->resource, old_stops_.back().position, old_stops_.back().stop,
             old_stops_.back().next_joins);
  attach(task);
}

void State::attach(int task) {
  const int last = unplaced_.back(), at = unplaced_positions_[task];
  unplaced_[at] = last, unplaced_positions_[last] = at;
  unplaced_.pop_back();
  for (const int rule : analysis.local_rules[task]) --missing_[rule];
  stocks.add(task, *way(task));
  own_effort += 6;
}

void State::detach(int task) {
  unplaced_positions_[task] = count(unplaced_);
  unplaced_.push_back(task);
  for (const int rule : analysis.local_rules[task]) ++missing_[rule];
  stocks.remove(task, *way(task));
  own_effort += 6;
}

// Adds or takes off the changeovers before the positions from `first` to `last`.
void State::count_changeovers(int number, int first, int last, int sign) {
  const schedule::Resource& resource = model.structure.resources[number];
  if (!resource.tables) return;
  Machine& machine = machines_[number];
  std::vector<Stop>& all = machine.stops;
  for (int at = first; at <= last; ++at) {
    if (at < count(all) && all[at].joins) {
      all[at].setup = 0;
      continue;
    }
    const int row = at > 0 ? all[at - 1].row : 0, next_row = at < count(all) ? all[at].row : 0;
    const Value time = sign * resource.setup(row, next_row);
    if (at < count(all)) all[at].setup = sign * time;
    machine.setup_time += time;
    machine.setup_cost += sign * resource.setup_cost(row, next_row);
    totals_.load += static_cast<double>(time);
  }
}

void State::add_stop(int number, int position, Stop stop, bool next_joins) {
  Machine& machine = machines_[number];
  std::vector<Stop>& all = machine.stops;
  count_changeovers(number, position, position, -1);
  if (position < count(all)) all[position].joins = next_joins;
  all.insert(all.begin() + position, stop);
  for (int at = position; at < count(all); ++at) positions_[all[at].slot] = at;
  count_changeovers(number, position, position + 1, 1);
  machine.summarised_from = std::max(machine.summarised_from, position) + 1;
  own_effort += (count(all) - position) / 6;
}

void State::erase_stop(int number, int position, bool next_joins) {
  Machine& machine = machines_[number];
  std::vector<Stop>& all = machine.stops;
  count_changeovers(number, position, position + 1, -1);
  all.erase(all.begin() + position);
  if (position < count(all)) all[position].joins = next_joins;
  for (int at = position; at < count(all); ++at) positions_[all[at].slot] = at;
  count_changeovers(number, position, position, 1);
  machine.summarised_from = std::max(machine.summarised_from - 1, position);
  own_effort += (count(all) - position) / 6;
}

void State::take_profiles(int task, int sign) {
  Booking& booking = bookings_[task];
  booking.is_on_profiles = sign > 0;
  const schedule::Working* working = booking.way->working;
  const auto take = [&](Value start, Value end) {
    for (const Hold& hold : booking.way->shares) {
      const auto add = [&](Value from, Value to) {
        capacities.profiles[hold.resource].add(from, to, -sign * hold.amount), own_effort += 8;
      };
      if (working && working->pauses_when_short)
        capacities.for_spans_not_short(hold.resource, hold.amount, {start, end}, add);
      else
        add(start, end);
    }
  };
  if (working) stints_.take(task, *booking.way, sign), own_effort += 10 * count(stints_.of(task));
  if (!model.tasks[task].may_be_split) take(start(task), end(task));
  if (parts_.empty()) return;
  for (const auto [start, end, machine] : parts_[task]) {
    if (machine < 0) {
      take(start, end);
      continue;
    }
    for (const auto [helper, amount] : model.structure.resources[machine].helpers)
      capacities.profiles[helper].add(start, end, -sign * amount), own_effort += 8;
    if (model.resources[machine].is_helper) capacities.profiles[machine].add(start, end, -sign);
  }
}

void State::write_times(int task, Window times) {
  times_[start_of(task)] = times.start, times_[end_of(task)] = times.end;
  const Way& own = *way(task);
  for (int i = 0; i < count(own.machines); ++i) {
    int& from = machines_[own.machines[i].resource].summarised_from;
    from = std::max(from, position(task, i) + 1);
  }
  stocks.touch(own);
}

void State::lift(int task) {
  const bool is_on = bookings_[task].is_on_profiles;
  changes_.push_back({Change::kTimes, task, start(task), end(task), 1.0 * is_on});
  if (is_on) take_profiles(task, -1);
  if (way(task)->working) stints_.save(task);
  if (parts_.empty()) return;
  old_parts_.insert(old_parts_.end(), parts_[task].begin(), parts_[task].end());
  old_parts_.push_back({0, 0, count(parts_[task])});
}

void State::set_times(int task, Window times) {
  account(task, -1);
  write_times(task, times);
  account(task, 1);
  note_changed(task);
}

void State::remove(int task) {
  const Way& own = *way(task);
  if (own.is_present) {
    const Window old{start(task), end(task)};
    queue_pulled(task, {old.start, old.end});
    lift(task);
    set_times(task, {kNever, kNever});
  }
  for (int i = 0; i < count(own.machines); ++i) {
    const int machine = own.machines[i].resource, at = position(task, i);
    const std::vector<Stop>& all = stops(machine);
    const bool has_next = at + 1 < count(all), next_joins = has_next && all[at + 1].joins;
    // A changeover can be longer without the task in between.
    if (has_next && model.structure.resources[machine].tables)
      pushed_.add(all[at + 1].task, start(all[at + 1].task));
    old_stops_.push_back({all[at], at, next_joins});
    erase_stop(machine, at, next_joins && all[at].joins);
  }
  for (const Reading& reading : own.readings)
    expressions.set_leaf(reading.leaf, ways.when_absent(reading.leaf));
  totals_.load -= own.load;
  totals_.unplaced_faults += unplaced_weights_[task];
  note_resources(own);
  detach(task);
  changes_.push_back({Change::kDetached, task});
  old_bookings_.push_back(std::exchange(bookings_[task], {}));
  for (const int rule : analysis.local_rules[task]) weigh_rule(rule);
}

bool State::insert(const Place& place, SharedWay shared, int most_pushed) {
  const int task = place.task;
  const Way& own = *shared;
  bookings_[task] = {std::move(shared), place.wait, place.work};
  for (int i = 0; i < count(own.machines); ++i) {
    const auto [machine, row, amount] = own.machines[i];
    const std::vector<Stop>& all = stops(machine);
    int at = place.position;
    if (i > 0)
      at = static_cast<int>(std::ranges::partition_point(
                                all, [&](const Stop& x) { return start(x.task) < place.split; }) -
                            all.begin());
    const Stop stop{task, row, analysis.tasks[task].first_slot + i, place.joins && i == 0, amount};
    add_stop(machine, at, stop, at < count(all) && all[at].joins);
  }
  attach(task);
  changes_.push_back({Change::kAttached, task});
  for (const auto [leaf, value] : own.readings) expressions.set_leaf(leaf, value);
  totals_.load += own.load;
  totals_.unplaced_faults -= unplaced_weights_[task];
  note_resources(own);
  note_changed(task);
  if (!own.is_present) return true;
  if (!parts_.empty()) parts_[task].clear();
  if (!own.is_plain && (most_pushed > 0 || own.is_intricate)) {
    const Request request = request_for(task, place.start, place.least_end);
    lift_followers(task,
                   most_pushed > 0 ? std::max(request.least_end, request.start + request.work) : 0);
  }
  if (!this->place(task, place.start, place.least_end)) return false;
  queue_pushed(task);
  return push(most_pushed);
}

void State::set_variable(int number, Value value) {
  changes_.push_back({Change::kVariable, number, std::exchange(variables_[number], value)});
  if (const int leaf = expressions.variable_leaf(number); leaf >= 0)
    expressions.set_leaf(leaf, static_cast<double>(value));
  follow_changes();
  stocks.touch_all();
}

void State::set_open(int variable, bool is_open) {
  follow_changes();
  changes_.push_back({Change::kOpened, variable, is_open ? 1 : -1});
  is_open_[variable] = is_open;
  for (const int task : analysis.owners[variable])
    if (!is_open && way(task)) note_changed(task);
  for (const int rule : analysis.variable_rules[variable])
    missing_[rule] += is_open ? 1 : -1, weigh_rule(rule);
  own_effort += count(analysis.variable_rules[variable]) / 2;
}

void State::evict_from(int resource, Window span, std::vector<int>& removed) {
  const auto is_within = [&](Value start, Value end) {
    return start < span.end && span.start < end;
  };
  for (const int task : model.users[resource])
    if (is_present(task) && is_within(start(task), end(task)) &&
        (way(task)->working ||
         std::ranges::find(way(task)->holds, resource, &Hold::resource) != way(task)->holds.end()))
      remove(task), removed.push_back(task);
  own_effort += count(model.users[resource]) / 2;
  for (int task = 0; task < count(parts_); ++task)
    if (is_present(task) && std::ranges::any_of(parts_[task], [&](const Part& x) {
          return x.machine >= 0 && is_within(x.start, x.end);
        }))
      remove(task), removed.push_back(task);
}

void State::remove_outdated(std::vector<int>& removed) {
  follow_changes();
  for (const int resource : analysis.resources_with_varying_capacity) {
    const std::vector<schedule::Period>& periods = model.structure.resources[resource].periods;
    own_effort += count(periods) / 8;
    for (int period = 0; period < count(periods); ++period) {
      if (periods[period].capacity.is_constant()) continue;
      const Value old = capacities.level(resource, period),
                  level = expressions.of(periods[period].capacity);
      if (level == old) continue;
      // Where there is more room, the tasks just after it are to make use of that.
      Window span = capacities.span_of(resource, period);
      if (level > old && span.end < model.horizon) span.end += 2 * (span.end - span.start);
      if (level < old || span.end != kInfinity || old == 0 || analysis.has_short_pauses)
        evict_from(resource, span, removed);
      changes_.push_back({Change::kLevel, resource, period, old});
      capacities.set_level(resource, period, level);
    }
  }
  for (const int task : analysis.tasks_with_varying_needs) {
    if (!is_present(task)) continue;
    follow_changes();
    const SharedWay now = ways.with(task, way(task)->mode, way(task)->picks);
    if (!now || !now->has_needs_of(*way(task))) remove(task), removed.push_back(task);
  }
}

} // namespace csl::local
