#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// Bounds on a product of integers of any sign.
class ProductPropagator final : public Propagator {
public:
  ProductPropagator(Trail& trail, const Product& product) : Propagator(trail), product_(product) {}

  std::vector<Signed> triggers() const override;
  bool propagate() override;
  CSL_CHECKED;

private:
  bool propagate_positive(View target, View left, View right);
  bool propagate_factor(View target, View factor, View other);
  bool propagate_corners();
  bool at_least(View x, Value bound, std::initializer_list<Lit> because);

  Product product_;
};

} // namespace csl
