// When one task can run: between its breaks, windows and profiles, and after its changeovers.
#include "local/state.hpp"
#include "propagators/working_time.hpp"

namespace csl::local {

const Breaks* State::breaks_of(const Way& way) {
  if (!way.may_close) return nullptr;
  if (std::exchange(way.breaks_version, capacities.version()) != capacities.version()) {
    const bool is_short = way.working && way.working->pauses_when_short;
    std::vector<int> calendars;
    for (const Hold& hold : way.holds)
      calendars.push_back(capacities.calendar_of(hold.resource, is_short ? hold.amount : 1));
    if (way.working)
      for (const auto& line : way.working->turn_lines)
        if (line.applies_in(way.mode))
          calendars.push_back(capacities.team_calendar(line.team, is_short ? line.amount : 1));
    way.breaks = capacities.breaks_of(calendars);
    own_effort += 10;
  }
  return way.breaks;
}

// Moves the start out of the breaks, and as late as the least end needs.
Value State::end_of_work(int task, const Way& way, Value& start, Value least_end, Value work) {
  const Breaks* breaks = breaks_of(way);
  const bool pauses = breaks && model.structure.tasks[task].pauses;
  if (!pauses) start = std::max(start, least_end - way.most_work);
  const auto unbroken_end = [&] { return std::max(least_end, start + work); };
  if (!breaks || (work == 0 && least_end <= start)) return unbroken_end();
  own_effort += 3;
  const WorkingTime clock(*breaks);
  auto next = clock.next_break(start);
  if (!pauses) {
    for (; next != breaks->end() && next->start < unbroken_end() && start < unbroken_end(); ++next)
      start = next->end;
    return unbroken_end();
  }
  if (next != breaks->end() && next->start <= start) start = next++->end;
  Value end = start + std::max<Value>(1, work);
  for (; next != breaks->end() && next->start < end; ++next) end += next->end - next->start;
  if (end >= least_end) return end;
  const Value worked = clock.worked_by(least_end - 1) + 1;
  start = std::max(start, clock.start_after(worked - way.most_work));
  return clock.end_of(worked);
}

namespace {

// The earliest start that the windows allow a task with this end.
Value window_start(const std::vector<Window>& windows, Value end) {
  if (windows.empty()) return 0;
  const auto window = std::ranges::find_if(windows, [&](Window x) { return x.end >= end; });
  return window == windows.end() ? kInfinity : window->start;
}

} // namespace

std::optional<Window> State::fit(int task, const Way& way, Request request) {
  if (way.working) return fit_working(task, way, request);
  if (model.tasks[task].may_be_split) return fit_pieces(task, way, request);
  const Value deadline = analysis.tasks[task].deadline;
  for (Value start = request.start; start <= request.latest_start;) {
    const Value end = end_of_work(task, way, start, request.least_end, request.work);
    if (end > deadline || start > request.latest_start) break;
    if (way.is_plain) return Window{start, end};
    Value later = std::max(start, window_start(model.structure.tasks[task].windows, end));
    const auto make_room = [&](const Hold& hold, Value until) {
      if (later != start || start >= until) return;
      later = capacities.profiles[hold.resource].next_start(start, until, hold.amount);
      own_effort += 3;
    };
    for (const Hold& hold : way.shares) make_room(hold, std::min(end, request.free_from));
    if (request.batch.resource >= 0) make_room(request.batch, end);
    if (later == start) return Window{start, end};
    start = later;
  }
  return std::nullopt;
}

std::optional<Window> State::fit_working(int task, const Way& way, Request request) {
  const bool may_split = model.tasks[task].may_be_split;
  for (Value start = request.start; start <= request.latest_start;) {
    Value work = way.is_paced ? way.workload : request.work;
    if (request.least_end > start + way.work && !may_split)
      reach_end(task, way, start, request.least_end, work);
    const auto [first, end] = layout_.among_others(task, way, breaks_of(way), start, work);
    start = first;
    if (end == kNever) continue;
    if (end > analysis.tasks[task].deadline || start > request.latest_start) break;
    Value later = std::max(start, window_start(model.structure.tasks[task].windows, end));
    if (end < request.least_end)
      later = std::max(later, start + (may_split ? request.least_end - end : 1));
    const auto make_room = [&](const Hold& hold, Value until) {
      const auto check = [&](Value from, Value to) {
        const Value next = capacities.profiles[hold.resource].next_start(from, to, hold.amount);
        if (next > from) later = std::max(later, next);
        own_effort += 3;
      };
      if (later != start || start >= until) return;
      if (!way.working->pauses_when_short) return check(start, until);
      capacities.for_spans_not_short(hold.resource, hold.amount, {start, until}, check);
    };
    for (const Hold& hold : way.shares)
      if (!may_split) make_room(hold, std::min(end, request.free_from));
    if (request.batch.resource >= 0) make_room(request.batch, end);
    if (later == start) {
      if (may_split) new_parts_ = layout_.pieces;
      return Window{start, end};
    }
    start = later;
  }
  return std::nullopt;
}

// Raises the work, and then the start, as little as it takes for the task to end no sooner.
void State::reach_end(int task, const Way& way, Value& start, Value least_end, Value& work) {
  const Breaks* breaks = breaks_of(way);
  if (!way.is_paced) {
    const Value end = end_of_work(task, way, start, least_end, work);
    const bool pauses = breaks && model.structure.tasks[task].pauses;
    work = pauses ? WorkingTime(*breaks).worked_by(end) - WorkingTime(*breaks).worked_by(start)
                  : end - start;
    return;
  }
  const auto falls_short = [&](Value from, Value amount) {
    return layout_.alone(task, way, breaks, from, amount).end < least_end;
  };
  const auto first_enough = [](Value least, Value most, auto is_too_little) {
    for (Value tried = least; least < most; tried = least + (most - least) / 2)
      is_too_little(tried) ? least = tried + 1 : most = tried;
    return least;
  };
  start =
      first_enough(start, least_end, [&](Value x) { return falls_short(x, way.most_workload); });
  work = first_enough(work, way.most_workload, [&](Value x) { return falls_short(start, x); });
}

std::optional<Window> State::fit_pieces(int task, const Way& way, Request request) {
  for (Value start = request.start; start <= request.latest_start;) {
    const Value end = pour(task, way, start, request.work);
    if (end > analysis.tasks[task].deadline || start > request.latest_start) break;
    const Value opens = window_start(model.structure.tasks[task].windows, end);
    if (end >= request.least_end && opens <= start) return Window{start, end};
    start = std::max(opens, start + request.least_end - end);
  }
  return std::nullopt;
}

// The task takes each gap in turn, as far as the rest can still be cut into pieces of its lengths.
// Returns its end or kInfinity, and moves `start` to that of its first piece.
Value State::pour(int task, const Way& way, Value& start, Value work) {
  const auto& [least, most, in_units, slots] = *model.structure.tasks[task].split;
  const Breaks* breaks = breaks_of(way);
  new_parts_.clear();
  Value time = start, left = work;
  for (Value pieces = count(slots); left > 0; time = new_parts_.back().end + 1) {
    const Value later = std::clamp<Value>((left - least) / least, 0, std::max<Value>(0, --pieces));
    const Value most_rest = later > left / most ? left : later * most;
    const Value shortest = left - std::clamp<Value>(left - least, 0, most_rest);
    for (Value tried = -1; time != std::exchange(tried, time) && time < model.horizon;) {
      if (breaks) time = WorkingTime(*breaks).first_fit(time, shortest);
      for (const Hold& hold : way.shares)
        if (time < model.horizon)
          time = capacities.profiles[hold.resource].next_start(time, time + shortest, hold.amount);
      own_effort += 6;
    }
    if (time >= model.horizon) return kInfinity;
    Value length = std::max(shortest, std::min(left, most));
    for (const Hold& hold : way.shares)
      length = capacities.profiles[hold.resource].length_from(time, length, hold.amount);
    if (breaks)
      if (const auto next = WorkingTime(*breaks).next_break(time); next != breaks->end())
        length = std::min(length, next->start - time);
    const Value rest = std::max(left - length, (left - length + most - 1) / most * least);
    length = std::max(shortest, left - rest);
    if (length < least || length > most) return kInfinity;
    new_parts_.push_back({time, time + length});
    left -= length;
  }
  if (new_parts_.empty()) return start;
  start = new_parts_[0].start;
  return new_parts_.back().end;
}

Value State::fit_changeover(int machine, Value start, Value length) {
  const Breaks* breaks = capacities.work_breaks(machine);
  const auto make_room = [&](int resource, Value amount) {
    if (start < model.horizon)
      start = capacities.profiles[resource].next_start(start, start + length, amount);
    own_effort += 3;
  };
  for (Value tried = -1; start != std::exchange(tried, start) && start < model.horizon;) {
    if (breaks) start = WorkingTime(*breaks).first_fit(start, length), own_effort += 3;
    for (const auto [helper, amount] : model.structure.resources[machine].helpers)
      make_room(helper, amount);
    if (model.resources[machine].is_helper) make_room(machine, 1);
  }
  return start < model.horizon ? start : kInfinity;
}

Value State::free_before(int machine, int position) const {
  if (position == 0) return 0;
  const std::vector<Stop>& all = stops(machine);
  Value free = end(all[--position].task);
  if (model.structure.resources[machine].sharing != Sharing::kOneFamily) return free;
  for (; position > 0 && all[position - 1].row == all[position].row; --position)
    free = std::max(free, end(all[position - 1].task));
  return free;
}

Window State::earliest_by_arcs(int task) const {
  Window least{model.tasks[task].release, model.tasks[task].earliest_end};
  for (const Arc& arc : model.precedences.into[task])
    least.start = std::max(least.start, times_[arc.origin] + arc.lag);
  for (const Arc& arc : model.precedences.loose_into[task]) {
    Value& floor = is_end(arc.to) ? least.end : least.start;
    floor = std::max(floor, times_[arc.origin] + arc.lag);
  }
  if (model.has_working_rules)
    for (const schedule::WorkingArc& arc : model.working_into[task]) {
      Value& floor = is_end(arc.to) ? least.end : least.start;
      floor =
          std::max(floor, std::min(model.horizon + 1, model.earliest_by(arc, times_[arc.origin])));
    }
  return least;
}

// What its arcs and its neighbours on machines ask of a task that has its place.
Request State::request_for(int task, Value least_start, Value least_end) const {
  const Booking& booking = bookings_[task];
  const Window least = earliest_by_arcs(task);
  Request request{std::max({least_start, least.start, booking.wait}),
                  std::max(least_end, least.end), booking.work, analysis.tasks[task].latest_start};
  const auto run_with = [&](const Stop& other) {
    request.start = std::max(request.start, start(other.task));
    request.least_end = std::max(request.least_end, end(other.task));
  };
  for (int i = 0; const Hold& hold : booking.way->machines) {
    const schedule::Resource& resource = model.structure.resources[hold.resource];
    const std::vector<Stop>& all = stops(hold.resource);
    const int at = position(task, i++), row = at > 0 ? all[at - 1].row : 0;
    if (all[at].joins)
      run_with(all[at - 1]);
    else if (resource.sharing == Sharing::kOneFamily && row == hold.row)
      request.start = std::max(request.start, start(all[at - 1].task));
    else
      request.start = std::max(request.start, free_before(hold.resource, at) + all[at].setup);
    if (resource.sharing != Sharing::kBatches) continue;
    if (at + 1 < count(all) && all[at + 1].joins) run_with(all[at + 1]);
    if (!analysis.resources[hold.resource].has_profile || (i > 1 && request.batch.resource >= 0))
      continue;
    request.batch = hold;
    for (int other = at; all[other].joins; --other) request.batch.amount += all[other - 1].amount;
  }
  return request;
}

// A changeover is done as early as it can be, unless it is attached. Several are done in turn, as
// they may need the same helper.
std::optional<Window> State::fit_with_changeovers(int task, Request request) {
  new_parts_.clear();
  Value helped_until = 0;
  for (int i = 0; const Hold& hold : way(task)->machines) {
    const schedule::Resource& resource = model.structure.resources[hold.resource];
    const std::vector<Stop>& all = stops(hold.resource);
    const int at = position(task, i++);
    const Value length = all[at].setup;
    if (!resource.is_work || length == 0 || all[at].joins) continue;
    const Value from = std::max({free_before(hold.resource, at), helped_until,
                                 model.structure.tasks[task].changeover_floor});
    const Value start = fit_changeover(hold.resource, from, length);
    if (start == kInfinity) return std::nullopt;
    new_parts_.push_back({start, start + length, hold.resource});
    request.start = std::max(request.start, start + length);
    if (!resource.helpers.empty()) helped_until = start + length;
  }
  while (const std::optional<Window> times = fit(task, *way(task), request)) {
    request.start = times->start;
    for (Part& work : new_parts_) {
      if (work.machine < 0 || !model.structure.resources[work.machine].is_attached) continue;
      const Value length = work.end - work.start;
      work.start = fit_changeover(work.machine, times->start - length, length);
      if (work.start == kInfinity) return std::nullopt;
      request.start = std::max(request.start, work.end = work.start + length);
    }
    if (request.start == times->start) return times;
  }
  return std::nullopt;
}

// Gives a task that has its place the first times from these on. Returns whether there are any.
bool State::place(int task, Value least_start, Value least_end) {
  const Request request = request_for(task, least_start, least_end);
  const Way& own = *way(task);
  lift(task);
  const std::optional<Window> times =
      own.is_intricate ? fit_with_changeovers(task, request) : fit(task, own, request);
  own_effort += 4;
  if (!times) return false;
  if (own.is_intricate || model.tasks[task].may_be_split) parts_[task] = new_parts_;
  if (own.working) stints_.of(task) = layout_.stints;
  set_times(task, *times);
  if (!own.is_plain) take_profiles(task, 1);
  return true;
}

} // namespace csl::local
