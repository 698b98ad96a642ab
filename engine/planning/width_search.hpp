// Best-first width search (Lipovetzky and Geffner 2017). It prefers states with a fact, or a pair
// of facts, that is new among those that are as far along. So it crosses the plateaus and the false
// progress on which greedy search stalls.
#pragma once

#include <bitset>
#include <map>
#include <queue>

#include "planning/delete_relaxation.hpp"
#include "planning/state_space.hpp"

namespace csl::planning {

class WidthSearch {
public:
  WidthSearch(const Task& task, int most_steps);

  // Expands states until it has done so much work in all. Returns whether it has a plan.
  bool run(std::int64_t until);
  std::size_t bytes() const;

  std::vector<int> plan;

private:
  static constexpr int kMostMilestones = 128;
  // `milestones` numbers the facts of the last relaxed plan on its path; it has `passed` some.
  struct Visit {
    int parent, by, steps, goals_left, milestones;
    std::bitset<kMostMilestones> passed;
  };
  using Entry = std::array<int, 4>; // novelty, goals left, steps, state

  void expand(int state);
  bool aim_anew(Visit& visit, const Nodes& facts);
  int novelty(const Visit& visit, const Nodes& facts, const Nodes& fresh);
  int goals_left() const;

  const Task& task_;
  const int most_steps_;
  StateSpace space_;
  DeleteRelaxation relaxation_;
  std::vector<Visit> visits_;
  std::vector<Nodes> milestones_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  // By the goals left and the milestones passed: for each fact, those that it has been seen with.
  std::map<std::pair<int, int>, std::vector<std::vector<bool>>> seen_;
  std::size_t table_bytes_ = 0;
  std::int64_t work_ = 0;
};

} // namespace csl::planning
