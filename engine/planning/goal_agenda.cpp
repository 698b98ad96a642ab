#include "planning/goal_agenda.hpp"

#include <algorithm>

namespace csl::planning {
namespace {

constexpr int kNodesForGoal = 50;
constexpr int kTriesForGoal = 10; // on average, in one pass
constexpr int kStepCost = 10, kUndoingCost = 200, kNoiseLevels = 5;

} // namespace

GoalAgenda::GoalAgenda(const Task& task, int most_steps)
    : task_(task), most_steps_(most_steps), repair_(task, random_), order_(task.goal) {
  repair_.most_nodes = kNodesForGoal;
}

bool GoalAgenda::run(std::int64_t until, const std::atomic<bool>& stop) {
  while (!is_done_ && !stop && (repair_.work() < until || !plan.empty())) take_up_goal();
  return !plan.empty();
}

void GoalAgenda::take_up_goal() {
  const auto is_met = [&](int goal) { return repair_.world.holds(goal); };
  const auto open = std::ranges::find_if_not(order_, is_met);
  repair_.world.work += 1 + count(order_);
  if (open == order_.end() || ++tries_ > kTriesForGoal * count(order_))
    return end_pass(open == order_.end());
  draw_costs();
  const bool is_reached = repair_.bridge({*open}, costs_, steps_);
  const auto postponed =
      is_reached ? std::stable_partition(order_.begin(), open + 1, is_met) : open;
  std::rotate(postponed, open + 1, order_.end());
}

// One more pass follows the first plan, since the order that it taught often saves detours.
void GoalAgenda::end_pass(bool has_plan) {
  is_done_ = !plan.empty();
  if (has_plan) repair_.shorten(steps_);
  if (has_plan && count(steps_) <= (plan.empty() ? most_steps_ : count(plan))) {
    plan.clear();
    for (const Choice& step : steps_) plan.push_back(step.op);
  }
  repair_.world.reset(task_.initial);
  steps_.clear();
  tries_ = 0;
}

// It is dear to undo a goal. Noise sends later tries another way.
void GoalAgenda::draw_costs() {
  std::vector<bool> is_settled(task_.initial.size());
  for (const int goal : order_)
    if (goal < task_.facts() && repair_.world.holds(goal))
      is_settled[task_.variable_of[goal]] = true;
  const auto undoes = [&](const Effect& x) -> bool {
    return is_settled[task_.variable_of[x.fact]];
  };
  const int noise = kStepCost << (tries_ > count(order_) ? random_.below(kNoiseLevels) : 0);
  costs_.clear();
  for (const Operator& op : task_.operators)
    costs_.push_back(kStepCost + random_.below(noise) +
                     kUndoingCost * std::ranges::any_of(op.effects, undoes));
  repair_.world.work += 2 * count(costs_);
}

} // namespace csl::planning
