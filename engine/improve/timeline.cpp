#include "improve/timeline.hpp"

#include <algorithm>

namespace csl {

bool Timeline::suits(const Problem& problem) {
  const auto is_stock = [](const Cumulative& resource) {
    return std::ranges::any_of(resource.intervals, [](const Interval& x) {
      return x.start.is_constant() != x.end.is_constant();
    });
  };
  return std::ranges::none_of(problem.disjunctives, [](const auto& x) { return !!x.setups; }) &&
         std::ranges::none_of(problem.calendars, &Calendar::pauses) &&
         std::ranges::none_of(problem.cumulatives, is_stock);
}

Timeline::Timeline(const Problem& problem, const Values& solution)
    : problem_(problem), solution_(solution), owners_(solution.size(), -1) {
  const auto open = [&](Value capacity) {
    resources_.push_back({{{-kInfinity, capacity}, {kInfinity, capacity}}, {}});
  };
  for (const Disjunctive& machine : problem.disjunctives) {
    if (machine.is_redundant) continue;
    open(1);
    for (const Interval& x : machine.intervals) add_user(x, 1);
  }
  for (const auto& [intervals, demands, capacity] : problem.cumulatives) {
    open(capacity.in(solution));
    for (int i = 0; i < count(intervals); ++i) add_user(intervals[i], demands[i].in(solution));
  }
  // Tasks that share a calendar share a resource that only its breaks can fill.
  for (const Breaks* last = nullptr; const Calendar& calendar : problem.calendars) {
    if (calendar.breaks.get() != last) {
      last = calendar.breaks.get();
      open(kMaxValue);
      for (const Break& x : *last) take(count(resources_) - 1, x.start, x.end, kMaxValue);
    }
    add_user(calendar.interval, 1);
  }
  for (const Edge& edge : problem.edges) add_edge(edge);
}

int Timeline::piece_of(Var var) {
  if (owners_[var] < 0) {
    owners_[var] = count(pieces);
    pieces.push_back({var,
                      solution_[var],
                      problem_.lower[var],
                      problem_.upper[var],
                      problem_.preferred_for(var),
                      {},
                      {},
                      {}});
  }
  return owners_[var];
}

void Timeline::add_user(const Interval& x, Value amount) {
  settled_.push_back(x.present.subject().var());
  const Value from = x.start.in(solution_), until = x.end.in(solution_);
  if (!x.present.in(solution_) || from == until) return;
  const int resource = count(resources_) - 1;
  take(resource, from, until, amount);
  if (x.start.is_constant()) return;
  const int number = piece_of(x.start.subject.var());
  Piece& piece = pieces[number];
  piece.claims.push_back({resource, from - piece.start, until - piece.start, amount});
  resources_[resource].users.push_back(number);
  settled_.push_back(x.size.subject.var());
  if (const Var end = x.end.subject.var(); owners_[end] < 0 && end != 0) {
    owners_[end] = number;
    piece.latest = std::min(piece.latest, piece.start + problem_.upper[end] - solution_[end]);
  }
}

// What is neither a task's time nor has a preferred value is taken to follow from the others.
void Timeline::add_edge(const Edge& edge) {
  const auto is_time = [&](Signed x) {
    return !x.is_negated() && (owners_[x.var()] >= 0 || problem_.preferred_for(x.var()));
  };
  if (!edge.guard.in(solution_) || !is_time(edge.from) || !is_time(edge.to)) return;
  const int from = piece_of(edge.from.var()), to = piece_of(edge.to.var());
  const Value least = edge.gap + edge.from.in(solution_) - pieces[from].start -
                      (edge.to.in(solution_) - pieces[to].start);
  if (from == to) return;
  pieces[from].after.push_back({to, least});
  pieces[to].before.push_back({from, least});
}

void Timeline::take(int resource, Value from, Value until, Value amount) {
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

void Timeline::lift(int number) {
  Piece& piece = pieces[number];
  for (const Claim& x : piece.claims)
    take(x.resource, piece.start + x.from, piece.start + x.until, -x.amount);
  piece.is_down = false;
}

void Timeline::put_down(int number, Value start) {
  Piece& piece = pieces[number];
  for (const Claim& x : piece.claims) take(x.resource, start + x.from, start + x.until, x.amount);
  piece.start = start;
  piece.is_down = true;
}

// How far the start must move to get past the steps that lack room. It is 0 if none does.
Value Timeline::shift_for(const Claim& claim, Value start, bool goes_later) const {
  const std::vector<Step>& steps = resources_[claim.resource].steps;
  const Value from = start + claim.from, until = start + claim.until;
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

Value Timeline::find_room(int number, Value start, bool goes_later) const {
  const Piece& piece = pieces[number];
  for (Value tried = kInfinity;
       start != tried && piece.earliest <= start && start <= piece.latest;) {
    tried = start;
    for (const Claim& claim : piece.claims) start += shift_for(claim, start, goes_later);
  }
  return start;
}

void Timeline::append_blockers(int number, Value start, std::vector<int>& out) const {
  for (const Claim& claim : pieces[number].claims) {
    if (shift_for(claim, start, true) == 0) continue;
    for (const int other : users(claim.resource))
      for (const Piece& piece = pieces[other]; const Claim& x : piece.claims)
        if (piece.is_down && x.resource == claim.resource &&
            piece.start + x.from < start + claim.until &&
            start + claim.from < piece.start + x.until)
          out.push_back(other);
  }
}

Problem Timeline::pinned() const {
  Problem result = problem_;
  for (const Var var : settled_) result.lower[var] = result.upper[var] = solution_[var];
  for (const Piece& piece : pieces) result.lower[piece.var] = result.upper[piece.var] = piece.start;
  return result;
}

} // namespace csl
