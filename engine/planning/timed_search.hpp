// A* over states with the steps that are still running: the search that proves a timed plan best.
//
// Steps are added in the order of their starts, each as early as it can be. That loses no plan
// worth having, since no objective gains from waiting (Sprecher, Kolisch and Drexl 1995). A node is
// dropped if another has its state, and is no later and no dearer in any respect.
#pragma once

#include <deque>
#include <queue>
#include <span>

#include "planning/delete_relaxation.hpp"
#include "planning/state_space.hpp"
#include "planning/timeline.hpp"

namespace csl::planning {

class TimedSearch {
public:
  TimedSearch(const TimedTask& timed, std::size_t most_bytes);

  // Goes on for about so much work. Returns whether it found a plan better than `to_beat`.
  bool run(std::int64_t work, Score to_beat);
  // No plan that it has yet to find has a lower first objective.
  Value bound() const;

  TimedPlan best;
  bool is_exhausted = false; // no sequence gives a better plan
  bool has_given_up = false; // for want of memory or of steps

private:
  struct Node {
    int parent, state, steps;
    int rival; // the next node with this state
    TimedStep last;
    Value cost;
    std::size_t first_running;
    int running;
    bool is_dominated;
  };
  // Something of limited capacity, of which each operator holds at least so much while it runs.
  struct Bottleneck {
    Value capacity;
    Values amounts, energies;
  };
  using Entry = std::tuple<Score, int, int>; // the bound, minus the steps, and the node

  void choose_bottlenecks();
  void expand(int number);
  void reach(const Nodes& facts, int parent, const TimedStep& step);
  bool dominates(const Node& node, const Node& other) const;
  bool is_new(Node& node);
  Score estimate(const Node& node, const Nodes& facts);
  void load(const Node& node);
  std::span<const TimedStep> running_in(const Node& node) const {
    return {running_.data() + node.first_running, static_cast<std::size_t>(node.running)};
  }

  const TimedTask& timed_;
  const std::size_t most_bytes_;
  StateSpace space_;
  DeleteRelaxation relaxation_;
  Timeline timeline_;
  bool weighs_cost_ = false;
  std::vector<Bottleneck> bottlenecks_;
  std::deque<Node> nodes_;
  std::vector<TimedStep> running_;
  std::vector<int> first_node_; // of each state
  Values remainders_; // for each state, the least cost and then each bottleneck's energy to come
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  Score to_beat_ = kNoScore;
  Value cut_off_at_ = kInfinity; // the least bound of a node that had too many steps
  std::int64_t work_ = 0, allowance_ = 0;
};

} // namespace csl::planning
