// The gap between a task and the very next one on its machine.
#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// With order Booleans, edges carry the gap that holds between any two tasks, and this adds the rest
// once nothing can come between them. Without, it reads the order off the tasks' windows.
class SetupPropagator final : public Propagator {
public:
  // `orders[a * n + b]`, if given, holds exactly when both are present and `a` runs before `b`.
  SetupPropagator(Trail& trail, const Disjunctive& machine, Lits orders);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return Cost::kModerate; }
  bool propagate() override;
  CSL_CHECKED;

private:
  Lit order(int a, int b) const { return orders_[a * count(machine_.intervals) + b]; }
  bool follow_orders(int first);
  bool follow_windows(int first);
  void cite_nothing_between(int first, int second, Value end, Value until);

  Disjunctive machine_;
  Lits orders_;
  std::vector<int> by_start_;
  std::vector<int> candidates_; // not known to be absent
  Values starts_; // of the candidates
  Value longest_ = 0, longest_setup_ = 0;
  Lits because_;
};

} // namespace csl
