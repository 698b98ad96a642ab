// How the timing keeps loose arcs: by raising their targets, and going back to them.
#include "schedule/timing.hpp"

namespace csl::schedule {
namespace {

// How often a task may send one pass back. Lags that the list cannot keep would do so for ever. In
// a short job each step may have to go back once for each of the others.
constexpr int kMostReturns = 3;
constexpr int kLongestShortJob = 30;

} // namespace

// A raise may be out of date once its cause can move. Returns the first position to place again.
int Timing::drop_raises(int first) {
  for (bool has_grown = !raised_.empty(); std::exchange(has_grown, false);)
    for (const int task : raised_) {
      Raise& raise = raises_[task];
      if (raise.by < 0 || std::max(sequence_.position(raise.by), sequence_.position(task)) < first)
        continue;
      mark(raise.by);
      mark(task);
      relief_until_ = model_.size;
      old_raises_.emplace_back(task, std::exchange(raise, {}));
      has_grown |= sequence_.position(task) < first;
      first = std::min(first, sequence_.position(task));
    }
  effort += count(raised_) / 2;
  return first;
}

bool Timing::may_return(int task) {
  auto& [pass, returns] = returns_[task];
  if (std::exchange(pass, pass_) != pass_) returns = 0;
  const int steps = count(arcs_.jobs[arcs_.job_of[task]]);
  return ++returns <= kMostReturns + (steps <= kLongestShortJob ? steps : 0);
}

// Passes a task's times on along its loose arcs. Returns the position to go on from.
int Timing::raise_targets(int task, bool has_changed) {
  const int position = sequence_.position(task);
  int next = position + 1;
  for (const auto [origin, to, lag] : arcs_.loose_out_of[task]) {
    const int target = task_of(to);
    if (sequence_.position(target) > position) {
      if (has_changed) mark(target);
      continue;
    }
    const Value needed = times_[origin] + lag;
    if (times_[to] == kNever || needed <= times_[to]) continue;
    if (next > position && !may_return(task)) {
      has_given_up_ = true;
      continue;
    }
    Raise& raise = raises_[target];
    old_raises_.emplace_back(target, raise);
    Value& floor = is_end(to) ? raise.end : raise.start;
    floor = std::max(floor, needed);
    if (raise.by < 0 || sequence_.position(raise.by) < position) raise.by = task;
    if (!is_listed_[target]) is_listed_[target] = true, raised_.push_back(target);
    mark(target);
    next = std::min(next, sequence_.position(target));
  }
  effort += 1 + count(arcs_.loose_out_of[task]) / 4;
  return next;
}

} // namespace csl::schedule
