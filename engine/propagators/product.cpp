#include "propagators/product.hpp"

#include <algorithm>

namespace csl {
namespace {

// Anything this large is out of every domain, so its exact value does not matter.
Value saturated_product(Value a, Value b) {
  constexpr Value kCap = 2 * kMaxValue;
  if (a != 0 && std::abs(b) > kCap / std::abs(a)) return (a < 0) == (b < 0) ? kCap : -kCap;
  return a * b;
}

} // namespace

std::vector<Signed> ProductPropagator::triggers() const {
  const auto& [target, left, right] = product_;
  return {target.subject, -target.subject, left.subject,
          -left.subject,  right.subject,   -right.subject};
}

bool ProductPropagator::at_least(View x, Value bound, std::initializer_list<Lit> because) {
  return bound <= trail_.least(x) ||
         infer(x.at_least(std::min(bound, trail_.most(x) + 1)), because);
}

bool ProductPropagator::propagate() {
  auto [target, left, right] = product_;
  for (View* factor : {&left, &right}) {
    if (trail_.least(*factor) >= 0) continue;
    if (trail_.most(*factor) > 0) return propagate_corners();
    *factor = -*factor;
    target = -target;
  }
  return propagate_positive(target, left, right);
}

bool ProductPropagator::propagate_positive(View target, View left, View right) {
  const Value least = saturated_product(trail_.least(left), trail_.least(right));
  if (!at_least(target, least, {current_least(left), current_least(right)})) return false;
  const Value most = saturated_product(trail_.most(left), trail_.most(right));
  return at_least(
             -target, -most,
             {current_least(-left), current_least(-right), left.at_least(0), right.at_least(0)}) &&
         propagate_factor(target, left, right) && propagate_factor(target, right, left);
}

bool ProductPropagator::propagate_factor(View target, View factor, View other) {
  if (const Value most = trail_.most(other); most > 0 && trail_.least(target) > 0) {
    const Value bound = (trail_.least(target) + most - 1) / most;
    if (!at_least(factor, bound, {current_least(target), current_least(-other), other.at_least(0)}))
      return false;
  }
  const Value least = trail_.least(other);
  return least == 0 || at_least(-factor, -(trail_.most(target) / least),
                                {current_least(-target), current_least(other)});
}

// While a factor may still have either sign, only the product is bounded.
bool ProductPropagator::propagate_corners() {
  const auto& [target, left, right] = product_;
  Value least = kInfinity, most = -kInfinity;
  for (const Value a : {trail_.least(left), trail_.most(left)})
    for (const Value b : {trail_.least(right), trail_.most(right)}) {
      least = std::min(least, saturated_product(a, b));
      most = std::max(most, saturated_product(a, b));
    }
  const auto box = {current_least(left), current_least(-left), current_least(right),
                    current_least(-right)};
  return at_least(target, least, box) && at_least(-target, -most, box);
}

} // namespace csl
