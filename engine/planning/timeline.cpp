#include "planning/timeline.hpp"

#include <utility>

namespace csl::planning {
namespace {

template <class Levels> auto level_at(Levels& levels, Value time) {
  return std::ranges::upper_bound(levels, time, {}, &Level::from) - 1;
}

// The position of a level that starts at that time.
int split_at(std::vector<Level>& levels, Value time) {
  auto level = level_at(levels, time);
  if (level->from < time) level = levels.insert(level + 1, {time, level->amount});
  return static_cast<int>(level - levels.begin());
}

} // namespace

Timeline::Timeline(const TimedTask& timed)
    : timed_(timed), written_until_(timed.locks), touched_until_(timed.locks),
      free_(timed.capacities), is_loaded_(free_.size()) {}

void Timeline::clear() {
  std::ranges::fill(written_until_, 0);
  std::ranges::fill(touched_until_, 0);
  for (int resource = 0; resource < count(free_); ++resource)
    if (std::exchange(is_loaded_[resource], false)) free_[resource] = timed_.capacities[resource];
}

Value Timeline::after_locks(const Timing& timing, Value start) const {
  for (const Access& access : timing.accesses)
    start = std::max(start, (access.writes ? touched_until_ : written_until_)[access.lock] -
                                access.begins);
  return start;
}

Value Timeline::after_resources(const Timing& timing, int mode, Value start) const {
  for (Value tried = -1; tried < start;) {
    tried = start;
    for (const auto [resource, amount] : timing.modes[mode]) {
      const std::vector<Level>& levels = free_[resource];
      for (auto level = level_at(levels, start);
           level != levels.end() && level->from < start + timing.duration; ++level) {
        if (level->amount >= amount) continue;
        if (level + 1 == levels.end()) return kInfinity;
        start = level[1].from;
      }
    }
  }
  return start;
}

Value Timeline::earliest(int op, int mode, Value floor) const {
  const Timing& timing = timed_.timings[op];
  Value start = after_locks(timing, floor);
  for (const auto [from, to] : timing.openings) {
    start = after_resources(timing, mode, std::max(start, from));
    if (start == kInfinity || start + timing.duration <= to) return start;
  }
  return kInfinity;
}

Value Timeline::earliest_if_late(int op, int mode) const {
  const Timing& timing = timed_.timings[op];
  return after_resources(timing, mode, after_locks(timing, timing.openings.back().from));
}

void Timeline::place(const TimedStep& step) {
  const Timing& timing = timed_.timings[step.op];
  for (const auto [lock, writes, begins, ends] : timing.accesses) {
    touched_until_[lock] = std::max(touched_until_[lock], step.start + ends);
    if (writes) written_until_[lock] = std::max(written_until_[lock], step.start + ends);
  }
  for (const auto [resource, amount] : timing.modes[step.mode]) {
    std::vector<Level>& levels = free_[resource];
    is_loaded_[resource] = true;
    const int first = split_at(levels, step.start), last = split_at(levels, timed_.end_of(step));
    for (int level = first; level < last; ++level) levels[level].amount -= amount;
  }
}

} // namespace csl::planning
