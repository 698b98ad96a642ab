#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// Bounds what a tariff accrues over a task, once its window holds only a few of the tariff's steps.
class AccrualPropagator final : public Propagator {
public:
  AccrualPropagator(Trail& trail, const Accrual& accrual) : Propagator(trail), accrual_(accrual) {}

  std::vector<Signed> triggers() const override;
  bool propagate() override;
  CSL_CHECKED;

private:
  bool is_monotone() const;
  bool propagate_monotone();
  // The lower bounds of the two other views are the reason.
  bool at_least(View x, Value bound, View first, View second);

  Accrual accrual_;
  Lits because_;
};

} // namespace csl
