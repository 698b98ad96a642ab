#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// Bounds on a guarded sum. Explanations spend their slack on weakening the bounds that they cite.
class LinearPropagator : public Propagator {
public:
  LinearPropagator(Trail& trail, const Linear& linear);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return linear_.terms.size() > 8 ? Cost::kModerate : Cost::kCheap; }
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  static constexpr std::int32_t kGuard = -1;

  Linear linear_; // widest term first
  Values widths_;
};

} // namespace csl
