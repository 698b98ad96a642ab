// A planning task. It means what its twin in csl/model/planning.py means.
#pragma once

#include <algorithm>

#include "core/literal.hpp"

namespace csl::planning {

using Nodes = std::vector<int>; // facts, and after them gates

struct Gate {
  bool every;
  Nodes inputs;
};

struct Effect {
  int fact;
  Nodes conditions;
};

struct Operator {
  Value cost;
  Nodes preconditions;
  std::vector<Effect> effects;
};

struct Task {
  std::vector<int> variable_of; // each fact's; a variable's facts are adjacent
  std::vector<Gate> gates;
  std::vector<Operator> operators;
  Nodes initial; // one fact for each variable
  Nodes goal;
  Nodes invariants;

  int facts() const { return count(variable_of); }
  int nodes() const { return facts() + count(gates); }
};

inline void deduplicate(std::vector<int>& items) {
  std::ranges::sort(items);
  items.erase(std::ranges::unique(items).begin(), items.end());
}

// The facts that these nodes are, or have among their inputs at any depth.
Nodes facts_under(const Task& task, Nodes pending);
Nodes facts_read_by(const Task& task, const Operator& op);

} // namespace csl::planning
