// What the steps placed so far leave to the next: when each lock is free, and each resource.
#pragma once

#include "planning/timed_task.hpp"

namespace csl::planning {

class Timeline {
public:
  explicit Timeline(const TimedTask& timed);

  void clear();
  // The first start from `floor` that the locks, the resources and the openings allow, or
  // kInfinity.
  Value earliest(int op, int mode, Value floor) const;
  // The same, as if the last opening never closed.
  Value earliest_if_late(int op, int mode) const;
  void place(const TimedStep& step);

private:
  Value after_locks(const Timing& timing, Value start) const;
  Value after_resources(const Timing& timing, int mode, Value start) const;

  const TimedTask& timed_;
  Values written_until_, touched_until_;
  std::vector<std::vector<Level>> free_;
  std::vector<char> is_loaded_;
};

} // namespace csl::planning
