#include "schedule/variable_moves.hpp"

namespace csl::schedule {

VariableMoves::VariableMoves(State& state, Random& random)
    : state_(state), model_(state.model), random_(random),
      groups_of_(model_.structure.variables.size()) {
  std::vector<std::vector<int>> groups;
  for (const Node& node : model_.structure.nodes) {
    std::vector<int> group;
    for (const int operand : node.operands)
      if (const Node& x = model_.structure.nodes[operand]; x.operation == Operator::kVariable)
        group.push_back(x.subject());
    if (group.size() < 2) continue;
    for (const int variable : group) groups_of_[variable].push_back(count(groups));
    groups.push_back(std::move(group));
  }
  peers_ = Rows(groups);
}

bool VariableMoves::change_any() { return change(random_.below(count(groups_of_))); }

bool VariableMoves::change(int variable) {
  const auto& [view, values] = model_.structure.variables[variable];
  const Value least = model_.problem.least(view), most = model_.problem.most(view);
  const Value old = state_.assignment.decisions()[model_.first_variable + variable];
  if (least == most) return false;
  const Value step = random_.distance(static_cast<int>(std::min<Value>(most - least, 1 << 30)));
  const bool falls = old == most || (old > least && random_.chance(0.5));
  const Value value =
      values.empty() ? std::clamp(old + (falls ? -step : step), least, most) : random_.pick(values);
  if (value == old || value < least || value > most) return false;
  state_.set_variable(variable, value);
  return true;
}

bool VariableMoves::swap() {
  const int first = random_.below(count(groups_of_));
  int second = random_.below(count(groups_of_));
  if (!groups_of_[first].empty() && random_.chance(0.9)) {
    const auto peers = peers_[random_.pick(groups_of_[first])];
    second = peers[random_.below(count(peers))];
  }
  const Value* values = &state_.assignment.decisions()[model_.first_variable];
  const Value a = values[first], b = values[second];
  const auto admits = [&](int variable, Value value) {
    const auto& [view, listed] = model_.structure.variables[variable];
    return model_.problem.least(view) <= value && value <= model_.problem.most(view) &&
           (listed.empty() || std::ranges::binary_search(listed, value));
  };
  if (a == b || !admits(first, b) || !admits(second, a)) return false;
  state_.set_variable(first, b);
  state_.set_variable(second, a);
  return true;
}

} // namespace csl::schedule
