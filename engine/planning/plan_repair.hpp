// Makes a plan out of a list of wishes: the steps of another plan, with some moved, lost or new.
#pragma once

#include "planning/delete_relaxation.hpp"
#include "planning/world.hpp"

namespace csl::planning {

constexpr int kAnyMode = -1;

struct Choice {
  int op;
  int mode = kAnyMode;
};

// A step that is wanted for the sake of one fact. If it does not apply, a firm wish is met some
// other way, and any other is dropped. One with an `eager_from` may come true earlier, once so many
// wishes have passed, and once the one that it `follows` has.
struct Wish {
  Choice choice;
  int fact;
  bool is_firm;
  int eager_from = -1;
  int follows = -1;
};

class PlanRepair {
public:
  explicit PlanRepair(const Task& task);

  // Whether it found a plan. With `substitutes`, a loose wish may be met by another operator.
  bool fulfil(const std::vector<Wish>& wishes, const Values& costs, bool substitutes,
              std::vector<Choice>& plan);
  // Adds steps that lead from the world's state to the targets, by a short greedy search that looks
  // ahead along relaxed plans (Vidal 2004).
  bool bridge(const Nodes& targets, const Values& costs, std::vector<Choice>& plan);
  // Drops each step that the goal can do without, along with the few that then no longer apply
  // (Nakhost and Müller 2010).
  void shorten(std::vector<Choice>& plan);

  std::int64_t work() const { return world.work + relaxation_.work; }

  World world;
  int most_nodes = 20; // of a bridge

private:
  bool achieve(int fact, const Values& costs, std::vector<Choice>& plan);
  bool meet(const Wish& wish, bool substitutes, const Values& costs, std::vector<Choice>& plan);

  const Task& task_;
  DeleteRelaxation relaxation_;
  std::vector<std::vector<int>> achievers_;
  std::vector<Achievement> route_;
};

} // namespace csl::planning
