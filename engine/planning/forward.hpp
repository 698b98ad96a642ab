// Forward search in the space of states.
#pragma once

#include <atomic>

#include "planning/delete_relaxation.hpp"
#include "planning/state_space.hpp"
#include "search/outcome.hpp"

namespace csl::planning {

// Call one search, once. Each pauses for good when its states would not fit in `most_bytes`.
class Forward {
public:
  explicit Forward(Task task) : task_(std::move(task)), space_(task_), relaxation_(task_) {}

  std::atomic<bool> stop = false;
  std::atomic<Value> bound = 0; // no plan is cheaper
  std::int64_t expanded = 0;
  std::vector<int> plan;

  // A* with the landmark-cut heuristic. With `most_steps` in the way, `bound` may fall short.
  Outcome search_cheapest(int most_steps, std::size_t most_bytes);
  // Greedy search with lazy evaluation and a queue of preferred moves (Richter and Helmert 2009).
  // Width search and a goal agenda each get as much work beside it.
  Outcome search_greedily(int most_steps, std::size_t most_bytes);
  // Those of the initial state.
  std::vector<Landmark> landmarks();

private:
  struct Arrival {
    int parent, by, steps;
  };

  Outcome trace(int state);
  bool is_full(std::size_t queued, std::size_t most_bytes) const;

  const Task task_;
  StateSpace space_;
  DeleteRelaxation relaxation_;
  std::vector<Arrival> arrivals_;
};

} // namespace csl::planning
