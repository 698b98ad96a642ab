// One state, changed in place, for the searches that run whole plans again and again.
#pragma once

#include "planning/task.hpp"

namespace csl::planning {

class World {
public:
  explicit World(const Task& task)
      : task_(task), facts_(task.initial), stamps_(task.gates.size()), truths_(task.gates.size()) {}

  const Nodes& facts() const { return facts_; }
  void reset(const Nodes& facts) { facts_ = facts, ++stamp_, work += count(facts) / 8; }

  bool holds(int node) {
    return node < task_.facts() ? facts_[task_.variable_of[node]] == node : gate_holds(node);
  }
  bool holds(const Nodes& nodes) {
    ++work;
    for (const int node : nodes)
      if (!holds(node)) return false;
    return true;
  }
  // For an operator that is known to apply.
  void take(int number) {
    changed_.clear();
    for (const Effect& effect : task_.operators[number].effects)
      if (!holds(effect.fact) && holds(effect.conditions)) changed_.push_back(effect.fact);
    for (int& fact : changed_) std::swap(fact, facts_[task_.variable_of[fact]]);
    ++stamp_;
  }
  // Does nothing, and says so, if the operator does not apply, is idle or breaks an invariant.
  bool apply(int number) {
    if (!holds(task_.operators[number].preconditions)) return false;
    take(number);
    if (!changed_.empty() && holds(task_.invariants)) return true;
    for (; !changed_.empty(); changed_.pop_back())
      facts_[task_.variable_of[changed_.back()]] = changed_.back();
    ++stamp_;
    return false;
  }

  std::int64_t work = 0;

private:
  bool gate_holds(int node) {
    const int number = node - task_.facts();
    if (stamps_[number] != stamp_) {
      const Gate& gate = task_.gates[number];
      bool truth = gate.every;
      for (auto input = gate.inputs.begin(); input != gate.inputs.end() && truth == gate.every;
           ++input, ++work)
        truth = holds(*input);
      stamps_[number] = stamp_;
      truths_[number] = truth;
    }
    return truths_[number];
  }

  const Task& task_;
  Nodes facts_, changed_;
  std::int64_t stamp_ = 1;
  std::vector<std::int64_t> stamps_; // at which each gate was last worked out
  std::vector<char> truths_;
};

} // namespace csl::planning
