// Moves that change the order of the tasks. Each edits the state, or returns false.
#pragma once

#include "schedule/blame.hpp"
#include "schedule/screen.hpp"

namespace csl::schedule {

class OrderMoves {
public:
  OrderMoves(State& state, Blame& blame, Screen& screen, Random& random)
      : state_(state), model_(state.model), sequence_(state.sequence), blame_(blame),
        screen_(screen), random_(random) {}

  // How much the cost may rise. A move that plainly exceeds it gives up before it edits anything.
  double allowance = 0;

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
  // Two stretches on a machine change places, cut where that saves the most changeover time.
  bool save_setups();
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
  // Fills `stretch_` with the link and at most so many of its neighbours, in the machine's order.
  void gather(const Link& link, bool goes_earlier, int neighbours);
  int draw_passed(const Link& link);
  // The first so many tasks of `stretch_` go behind the rest.
  bool exchange(int leading);
  bool passes_screen();
  const Link* any_link(int task);
  bool shift_by(int task, bool goes_earlier);
  bool shift_past(int task, int other);
  std::pair<int, int> unit_around(int position) const;
  int units_away(int position, bool goes_earlier, int units) const;

  State& state_;
  const Model& model_;
  Sequence& sequence_;
  Blame& blame_;
  Screen& screen_;
  Random& random_;
  std::vector<int> run_;
  std::vector<const Link*> stretch_, order_;
};

} // namespace csl::schedule
