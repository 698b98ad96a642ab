// How the timing fits one task between breaks, windows, profiles and stocks.
#include "propagators/working_time.hpp"
#include "schedule/timing.hpp"

namespace csl::schedule {

// Delays a task until its loose arcs, stocks, calendar, windows and profiles all let it run.
Timing::Placement Timing::fit(int task, Value start, Value least_end) {
  const Needs& needs = assignment_[task];
  least_end = std::max(least_end, model_.tasks[task].earliest_end);
  Value shortage = 0;
  if (const auto loose = arcs_.loose_into[task]; !loose.empty()) {
    start = std::max(start, raises_[task].start);
    least_end = std::max(least_end, raises_[task].end);
    for (const auto [origin, to, lag] : loose)
      if (sequence_.position(task_of(origin)) < sequence_.position(task)) {
        Value& floor = is_end(to) ? least_end : start;
        floor = std::max(floor, times_[origin] + lag);
      }
  }
  if (!timeline_.reservoirs.empty())
    for (const auto [limit, amount, is_at_end, is_refill] : needs.events)
      if (amount > 0 && model_.is_timed[limit]) {
        const auto [ready, missing] = timeline_.reservoirs[limit].ready_for(amount);
        Value& floor = is_at_end ? least_end : start;
        floor = std::max(floor, ready);
        shortage += missing;
        effort += 2;
      }
  const std::vector<Window>& windows = model_.structure.tasks[task].windows;
  const auto window_start = [&](Value end) {
    const auto window = std::ranges::find_if(windows, [&](Window x) { return x.end >= end; });
    return window == windows.end() ? 0 : window->start;
  };
  while (model_.tasks[task].may_be_split) {
    Value missing = 0;
    const Value end = pour(task, start, missing);
    if (end >= least_end && window_start(end) <= start) return {start, end, shortage + missing};
    start = std::max(window_start(end), start + least_end - end);
  }
  const bool is_rigid = !needs.breaks && windows.empty() && least_end <= start + needs.work;
  while (true) {
    const Value end = is_rigid ? start + needs.work : stretch(task, start, least_end);
    Value later = std::max(start, window_start(end));
    if (start < end)
      for (const auto [profile, amounts] : needs.claims)
        later = timeline_.profiles[profile].first_fit(later, end - start, amounts);
    if (later == start || (is_rigid && needs.claims.size() == 1))
      return {later, later + end - start, shortage};
    start = later;
  }
}

Value Timing::stretch(int task, Value& start, Value least_end) const {
  const Needs& needs = assignment_[task];
  const bool may_pause = model_.structure.tasks[task].pauses;
  if (!needs.breaks || !may_pause) {
    start = std::max(start, least_end - needs.most_work);
    if (!needs.breaks) return std::max(least_end, start + needs.work);
  }
  ++effort;
  const Breaks& breaks = *needs.breaks;
  int& hint = break_hints_[task];
  hint = std::min(hint, count(breaks));
  while (hint > 0 && breaks[hint - 1].end > start) --hint;
  while (hint < count(breaks) && breaks[hint].end <= start) ++hint;
  auto next = breaks.begin() + hint;
  if (!may_pause) {
    const auto end = [&] { return std::max(least_end, start + needs.work); };
    for (; next != breaks.end() && next->start < end() && start < end(); ++next) start = next->end;
    return end();
  }
  if (needs.work == 0 && least_end <= start) return start;
  if (next != breaks.end() && next->start <= start) start = next++->end;
  Value end = start + std::max<Value>(1, needs.work);
  for (; next != breaks.end() && next->start < end; ++next) end += next->end - next->start;
  if (end >= least_end) return end;
  const WorkingTime clock(breaks);
  const Value worked = clock.worked_by(least_end - 1) + 1;
  start = std::max(start, clock.start_after(worked - needs.most_work));
  return clock.end_of(worked);
}

// Sets the timeline to hold the tasks before a position.
void Timing::rewind_timeline(int position) {
  const int last_committed = std::min(position, first_placed_) / stride_;
  const int checkpoint = std::min(valid_ - 1, last_committed);
  timeline_ = checkpoints_[checkpoint];
  effort += 2 + timeline_.size() / 32;
  for (int place = checkpoint * stride_; place < position;) {
    const int task = sequence_.list()[place++];
    if (assignment_[task].is_on_timeline)
      put_on_timeline(task, start(task), end(task)), effort += 2;
    if (place == valid_ * stride_ && valid_ <= last_committed) checkpoints_[valid_++] = timeline_;
  }
}

} // namespace csl::schedule
