// Makes a plan out of a list of wishes: the steps of another plan, with some moved, lost or new.
#pragma once

#include <map>
#include <unordered_map>

#include "planning/delete_relaxation.hpp"
#include "planning/world.hpp"
#include "search/random.hpp"

namespace csl::planning {

constexpr int kAnyMode = -1;

struct Choice {
  int op;
  int mode = kAnyMode;

  bool operator==(const Choice&) const = default;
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
  PlanRepair(const Task& task, Random& random);

  // Whether it found a plan. With `substitutes`, a loose wish may be met by another operator.
  bool fulfil(const std::vector<Wish>& wishes, const Values& costs, bool substitutes,
              std::vector<Choice>& plan);
  // Adds steps that lead from the world's state to the targets, by a short greedy search that looks
  // ahead along relaxed plans (Vidal 2004). If it fails, nothing has changed.
  bool bridge(const Nodes& targets, const Values& costs, std::vector<Choice>& plan);
  // A relaxed plan from the world's state to the fact, or one from an earlier such state.
  const std::vector<Achievement>& route_to(int fact, const Values& costs);
  // Drops each step that the goal can do without, along with the few that then no longer apply
  // (Nakhost and Müller 2010).
  void shorten(std::vector<Choice>& plan);

  std::int64_t work() const { return world.work; }

  World world;
  std::vector<Nodes> reads; // the facts that each operator's conditions mention
  int most_nodes = 20; // of a bridge

private:
  // For each value of a variable and each other, some ways that have led from one to the other.
  template <class Step>
  using Ways = std::unordered_map<std::int64_t, std::vector<std::vector<Step>>>;

  template <class Step> std::vector<std::vector<Step>>& ways_to(int fact, Ways<Step>& ways) const {
    return ways[std::int64_t{fact} * task_.facts() + world.facts()[task_.variable_of[fact]]];
  }
  void mark_vital(const std::vector<Choice>& plan);
  DeleteRelaxation& relaxation_for(int variable);
  Value estimate(const Nodes& facts, const Nodes& targets, const Values& costs);
  bool travel(int fact, const Values& costs, std::vector<Choice>& plan);
  bool insist(const Wish& wish, const Values& costs, std::vector<Choice>& plan);
  bool achieve(int fact, const Values& costs, std::vector<Choice>& plan);
  bool meet(const Wish& wish, bool substitutes, const Values& costs, std::vector<Choice>& plan);

  const Task& task_;
  Random& random_;
  DeleteRelaxation whole_;
  std::map<std::vector<bool>, DeleteRelaxation> parts_; // by the operators that they leave out
  std::vector<DeleteRelaxation*> part_for_; // each variable
  std::size_t operators_in_parts_ = 0;
  Ways<Choice> paths_;
  Ways<Achievement> routes_;
  std::vector<std::vector<int>> achievers_, writers_;
  std::vector<Achievement> route_;
  std::vector<std::pair<int, int>> givers_; // the first two steps of a plan that give each fact
  std::vector<char> is_vital_;
};

} // namespace csl::planning
