#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// Where one of the `causes` surely starts before another, so does its twin among the `effects`. A
// SameOrder takes four of these: either list as the cause, in either direction of time. O(n log n).
class SameOrderPropagator final : public Propagator {
public:
  SameOrderPropagator(Trail& trail, const std::vector<Interval>& causes,
                      const std::vector<Interval>& effects, bool is_mirrored);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return Cost::kModerate; }
  bool propagate() override;
  CSL_CHECKED;

private:
  struct Place {
    View cause, effect;
    Lit present[2];
  };

  std::vector<Place> places_;
  std::vector<int> by_earliest_, by_latest_;
};

} // namespace csl
