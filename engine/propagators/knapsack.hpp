// Two sums that pull the same variables in opposite directions, as a cost and a demand do.
//
// The bound of their linear relaxation (Dantzig 1957) is that of one weighted sum of the two, in
// which the critical item cancels. There is such a sum for each item, and this runs the one in
// play.
#pragma once

#include "core/solver.hpp"
#include "propagators/linear.hpp"

namespace csl {

class KnapsackPropagator final : public Propagator {
public:
  KnapsackPropagator(Trail& trail, Solver& solver, const Linear& cost, const Linear& demand);

  std::vector<Signed> triggers() const override { return triggers_; }
  Cost cost() const override { return Cost::kModerate; }
  bool propagate() override;
#ifdef CSL_CHECKING
  bool refutes(const Box&) const override { return false; } // its sums make the inferences
#endif

private:
  // Raising `subject` by 1 adds `price` to the cost and meets `yield` of the demand.
  struct Item {
    Signed subject;
    Value price, yield;
    Propagator* sum;
  };

  std::vector<Item> items_; // best value first
  Linear rest_; // of the demand
  std::vector<Signed> triggers_;
};

} // namespace csl
