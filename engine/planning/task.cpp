#include "planning/task.hpp"

#include <set>

namespace csl::planning {

Nodes facts_under(const Task& task, Nodes pending) {
  std::set<int> seen;
  Nodes facts;
  while (!pending.empty()) {
    const int node = pending.back();
    pending.pop_back();
    if (!seen.insert(node).second) continue;
    if (node < task.facts()) {
      facts.push_back(node);
      continue;
    }
    const Nodes& inputs = task.gates[node - task.facts()].inputs;
    pending.insert(pending.end(), inputs.begin(), inputs.end());
  }
  return facts;
}

Nodes facts_read_by(const Task& task, const Operator& op) {
  Nodes conditions = op.preconditions;
  for (const Effect& effect : op.effects)
    conditions.insert(conditions.end(), effect.conditions.begin(), effect.conditions.end());
  return facts_under(task, conditions);
}

} // namespace csl::planning
