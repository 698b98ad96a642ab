#include <algorithm>

#include "checking/box.hpp"
#include "propagators/linear.hpp"
#include "propagators/product.hpp"
#include "propagators/selection.hpp"

namespace csl {

__extension__ using Wide = __int128;

bool LinearPropagator::refutes(const Box& box) const {
  Wide least = 0;
  for (const Term& term : linear_.terms) least += Wide{term.weight} * box.least(term.subject);
  return box.is_true(linear_.guard) && least > linear_.most;
}

bool MaximumPropagator::refutes(const Box& box) const {
  return std::ranges::all_of(maximum_.operands,
                             [&](View x) { return box.most(x) < box.least(maximum_.target); });
}

bool ElementPropagator::refutes(const Box& box) const {
  return std::ranges::all_of(element_.options, [&](const Option& option) {
    return box.is_false(option.chosen) || box.least(option.value) > box.most(element_.target);
  });
}

bool ProductPropagator::refutes(const Box& box) const {
  int below = 0, above = 0;
  for (const Wide a : {box.least(product_.left), box.most(product_.left)})
    for (const Wide b : {box.least(product_.right), box.most(product_.right)}) {
      below += a * b < box.least(product_.target);
      above += a * b > box.most(product_.target);
    }
  return below == 4 || above == 4;
}

} // namespace csl
