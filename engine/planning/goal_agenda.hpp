// Reaches the goals one after another (Koehler and Hoffmann 2000), each by a short search. A goal
// that a later one undoes goes to the back, so the order is learnt on the way. It proves nothing,
// but is quick where there are many goals and few dead ends.
#pragma once

#include <atomic>

#include "planning/plan_repair.hpp"

namespace csl::planning {

class GoalAgenda {
public:
  GoalAgenda(const Task& task, int most_steps);

  // Takes up goals until it has done so much work in all. Returns whether it has a plan.
  bool run(std::int64_t until, const std::atomic<bool>& stop);

  std::vector<int> plan;

private:
  void take_up_goal();
  void end_pass(bool has_plan);
  void draw_costs();

  const Task& task_;
  const int most_steps_;
  Random random_{0};
  PlanRepair repair_;
  Values costs_;
  Nodes order_;
  std::vector<Choice> steps_;
  int tries_ = 0;
  bool is_done_ = false;
};

} // namespace csl::planning
