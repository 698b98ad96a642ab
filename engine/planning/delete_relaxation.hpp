// Estimates of the cost to the goal, from the task in which no fact is ever lost.
#pragma once

#include <functional>

#include "planning/task.hpp"

namespace csl::planning {

// Every plan has one of the operators. An operator's cost covers those of the landmarks it is in.
struct Landmark {
  Value cost;
  std::vector<int> operators;
};

struct Achievement {
  int op, fact;

  bool operator==(const Achievement&) const = default;
};

class DeleteRelaxation {
public:
  // It leaves out the operators that are marked.
  explicit DeleteRelaxation(const Task& task, const std::vector<bool>& is_left_out = {});

  // Both return kInfinity at a dead end. The first is admissible (Helmert and Domshlak 2009).
  Value landmark_cut(const Nodes& state, std::vector<Landmark>* landmarks = nullptr);
  // The same, under other costs of the operators.
  Value landmark_cut(const Nodes& state, const Values& costs,
                     std::vector<Landmark>* landmarks = nullptr);
  // The length of a relaxed plan (Hoffmann and Nebel 2001), whose operators go into `plan`.
  Value relaxed_plan(const Nodes& state, std::vector<int>& plan);
  // A relaxed plan for `targets` that is cheap by `costs`, with each operator straight after those
  // that it needs. Returns its cost.
  Value relaxed_route(const Nodes& state, const Nodes& targets, const Values& costs,
                      std::vector<Achievement>& route);
  // When the goal can hold at the earliest, given when each operator ends if it is ready at a time.
  Value earliest_goal(const Nodes& state, const std::function<Value(int, Value)>& end_of);

  std::int64_t work = 0;

private:
  // An operator's effects with one condition, or a gate. `owner` is the operator, if there is one.
  struct Rule {
    Nodes needs;
    Nodes gives;
    int owner;
  };

  void add(Nodes needs, Nodes gives, int owner);
  template <class Finish>
  void explore(const Nodes& state, bool adds_up, const Nodes& targets, const Finish& finish);
  void trace_route(int node, std::vector<Achievement>& route);
  std::vector<int> next_cut(const Nodes& state);

  const Task& task_;
  const int always_, goal_, nobody_;
  std::vector<Rule> rules_;
  std::vector<std::vector<int>> needed_by_, given_by_;
  Values owner_costs_, costs_, totals_;
  std::vector<int> sizes_, missing_; // of each rule's needs
  std::vector<int> last_need_; // the dearest of them
  std::vector<int> best_rule_;
  std::vector<std::pair<Value, int>> heap_;
};

} // namespace csl::planning
