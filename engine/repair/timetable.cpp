#include "repair/timetable.hpp"

#include <algorithm>

namespace csl {

bool Timetable::suits(const schedule::Model& model) {
  const auto has_breaks = [](const schedule::ResourceUse& x) { return x.calendar >= 0; };
  const bool may_pause = std::ranges::any_of(model.resources, has_breaks);
  const auto is_split = [&](const schedule::Task& x) { return x.split || (x.pauses && may_pause); };
  return !model.has_setups() && !model.has_working_rules && !model.is_intricate() &&
         !model.has_timed_stocks() && std::ranges::none_of(model.structure.tasks, is_split);
}

Timetable::Timetable(const schedule::State& state, const Values& solution)
    : pieces_of_(state.model.size, -1) {
  open_resources(state);
  for (int task = 0; task < state.model.size; ++task)
    if (state.assignment[task].is_present) add_piece(state, task, solution);
  for (const schedule::Arc& arc : state.model.structure.arcs) add_arc(arc);
}

void Timetable::open_resources(const schedule::State& state) {
  for (const schedule::Resource& resource : state.model.structure.resources) {
    std::vector<Step>& steps = resources_.emplace_back().steps;
    for (const auto& [start, capacity] : resource.periods)
      steps.push_back({steps.empty() ? -kInfinity : start, state.expressions.of(capacity)});
    steps.push_back({kInfinity, -1});
  }
}

void Timetable::add_piece(const schedule::State& state, int task, const Values& solution) {
  const schedule::Task& given = state.model.structure.tasks[task];
  const schedule::TaskFacts& facts = state.model.tasks[task];
  Piece& piece = pieces.emplace_back();
  piece.task = task;
  piece.length = given.end.in(solution) - given.start.in(solution);
  piece.earliest = std::max(facts.release, facts.earliest_end - piece.length);
  piece.latest = std::min(facts.latest_start, facts.deadline - piece.length);
  if (const auto wanted = state.model.problem.preferred_for(given.start.subject.var()))
    piece.wanted = *wanted + given.start.offset;
  pieces_of_[task] = count(pieces) - 1;
  for (const auto& [resource, amount] : state.assignment[task].held)
    if (piece.length > 0) {
      piece.claims.push_back({resource, amount});
      resources_[resource].users.push_back(pieces_of_[task]);
    }
  put_down(pieces_of_[task], given.start.in(solution));
}

void Timetable::add_arc(const schedule::Arc& arc) {
  const int from = pieces_of_[schedule::task_of(arc.origin)],
            to = pieces_of_[schedule::task_of(arc.to)];
  if (from < 0 || to < 0 || from == to) return;
  const Value least = arc.lag + (schedule::is_end(arc.origin) ? pieces[from].length : 0) -
                      (schedule::is_end(arc.to) ? pieces[to].length : 0);
  pieces[from].after.push_back({to, least});
  pieces[to].before.push_back({from, least});
}

void Timetable::take(int resource, Value from, Value until, Value amount) {
  std::vector<Step>& steps = resources_[resource].steps;
  const auto split = [&](Value time) {
    auto step = std::ranges::lower_bound(steps, time, {}, &Step::time);
    if (step->time != time) step = steps.insert(step, {time, step[-1].room});
    return step - steps.begin();
  };
  const auto first = split(from), last = split(until);
  for (auto i = first; i < last; ++i) steps[i].room -= amount;
  for (const auto i : {last, first})
    if (steps[i].room == steps[i - 1].room) steps.erase(steps.begin() + i);
}

void Timetable::lift(int number) {
  Piece& piece = pieces[number];
  for (const Claim& x : piece.claims)
    take(x.resource, piece.start, piece.start + piece.length, -x.amount);
  piece.is_down = false;
}

void Timetable::put_down(int number, Value start) {
  Piece& piece = pieces[number];
  for (const Claim& x : piece.claims) take(x.resource, start, start + piece.length, x.amount);
  piece.start = start;
  piece.is_down = true;
}

// How far the start must move to get past the steps that lack room. It is 0 if none does.
Value Timetable::shift_for(const Claim& claim, Value from, Value length, bool goes_later) const {
  const std::vector<Step>& steps = resources_[claim.resource].steps;
  const Value until = from + length;
  Value shift = 0;
  for (auto step = std::ranges::upper_bound(steps, from, {}, &Step::time) - 1;
       step->time < until + shift; ++step) {
    if (step->room >= claim.amount) continue;
    if (!goes_later) return std::max(step->time - until, -kMaxValue);
    if (step[1].time == kInfinity) return kMaxValue;
    shift = step[1].time - from;
  }
  return shift;
}

Value Timetable::find_room(int number, Value start, bool goes_later) const {
  const Piece& piece = pieces[number];
  for (Value tried = kInfinity;
       start != tried && piece.earliest <= start && start <= piece.latest;) {
    tried = start;
    for (const Claim& claim : piece.claims)
      start += shift_for(claim, start, piece.length, goes_later);
  }
  return start;
}

void Timetable::append_blockers(int number, Value start, std::vector<int>& out) const {
  const Value length = pieces[number].length;
  for (const Claim& claim : pieces[number].claims) {
    if (shift_for(claim, start, length, true) == 0) continue;
    for (const int other : users(claim.resource))
      if (const Piece& x = pieces[other];
          x.is_down && x.start < start + length && start < x.start + x.length)
        out.push_back(other);
  }
}

Values Timetable::times() const {
  Values times(2 * pieces_of_.size(), schedule::kNever);
  for (const Piece& piece : pieces) {
    times[schedule::start_of(piece.task)] = piece.start;
    times[schedule::end_of(piece.task)] = piece.start + piece.length;
  }
  return times;
}

} // namespace csl
