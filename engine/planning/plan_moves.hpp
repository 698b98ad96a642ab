// The changes that the annealing of plans tries, each as a list of wishes.
//
// A firm step does something for good: it moves what the goal is about, or does what cannot be
// undone. The loose ones, such as a van's journeys, only serve the next firm step that they bear
// on. A move changes the firm steps, and leaves the loose ones around them to be worked out again.
#pragma once

#include "planning/plan_repair.hpp"
#include "planning/timed_task.hpp"
#include "search/random.hpp"

namespace csl::planning {

class PlanMoves {
public:
  PlanMoves(const TimedTask& timed, PlanRepair& repair, Random& random);

  // `plan` is in order of time. `urgent` are the positions of the steps that hold up its end.
  const std::vector<Wish>& propose(const std::vector<Choice>& plan, const std::vector<int>& urgent,
                                   const Values& costs);

private:
  void classify();
  Wish wish_for(Choice choice) const;
  void list_wishes(const std::vector<Choice>& plan);
  int pick(const std::vector<int>& urgent, bool wants_firm);
  int place_near(int position);
  void insert(Wish wish, int position);
  void finish();
  void reroute(const std::vector<int>& variables, int kept, const Values& costs);
  void replan_goals(int first, const Values& costs);
  void drop_unneeded(const std::vector<int>& variables);
  void drop(int position);
  void reorder(int position);

  const TimedTask& timed_;
  const Task& task_;
  PlanRepair& repair_;
  Random& random_;
  const std::vector<Nodes>& needs_;
  std::vector<int> aims_; // the fact for which each operator is taken
  std::vector<char> is_firm_, is_one_way_; // of each variable
  Nodes goal_facts_;
  bool has_resources_ = false;
  int also_firm_ = -1; // a variable, for this move

  std::vector<Wish> old_, wishes_;
  std::vector<int> served_; // the position of the firm step that each loose one serves
  std::vector<char> is_dropped_;
  std::vector<std::pair<int, Wish>> inserted_;
};

} // namespace csl::planning
