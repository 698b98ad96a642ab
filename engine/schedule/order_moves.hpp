// Moves that change the order of the tasks. Each edits the state, or returns false.
#pragma once

#include <bit>

#include "schedule/blame.hpp"

namespace csl::schedule {

// From 1 to `most`, with each doubling as likely as the last.
inline int draw_distance(int most, Random& random) {
  const int bits = random.below(std::bit_width(static_cast<unsigned>(std::max(1, most))));
  return (1 << bits) + random.below(std::min(1 << bits, std::max(1, most + 1 - (1 << bits))));
}

class OrderMoves {
public:
  OrderMoves(State& state, Blame& blame, Random& random)
      : state_(state), model_(state.model), sequence_(state.sequence), blame_(blame),
        random_(random) {}

  // A task on a critical path passes some of those that it waits for, or lets some pass it.
  bool shift_critical();
  // Any task passes some of its neighbours.
  bool shift_any();
  // A task on a critical path goes ahead of any number of others on its resource.
  bool advance_critical();
  // Two tasks on one machine, or in the list, change places.
  bool swap();
  // A run of tasks on one machine passes some of its neighbours.
  bool shift_run();
  // The tasks of a job all move by about the same time.
  bool shift_job();
  // Two jobs change places, step by step.
  bool swap_jobs();
  // With bundles, these two take the place of all the others.
  bool shift_unit();
  bool swap_units();

  // Puts a task some way later in the list.
  bool postpone(int task);

private:
  int any_task();
  // The task so many places away on a machine, or the last one that way. It may be the task itself.
  int along(const Link& link, bool goes_earlier, int steps) const;
  const Link* any_link(int task);
  bool shift_by(int task, bool goes_earlier);
  bool shift_past(int task, int other);
  std::pair<int, int> unit_around(int position) const;
  int units_away(int position, bool goes_earlier, int units) const;

  State& state_;
  const Model& model_;
  Sequence& sequence_;
  Blame& blame_;
  Random& random_;
  std::vector<int> run_;
};

} // namespace csl::schedule
