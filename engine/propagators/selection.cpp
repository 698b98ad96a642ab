#include "propagators/selection.hpp"

#include <algorithm>

namespace csl {

std::vector<Signed> MaximumPropagator::triggers() const {
  std::vector<Signed> subjects{maximum_.target.subject};
  for (const View& operand : maximum_.operands) subjects.push_back(-operand.subject);
  return subjects;
}

bool MaximumPropagator::propagate() {
  const Value needed = trail_.least(maximum_.target);
  Value greatest = -kInfinity;
  int able = 0, last_able = 0;
  for (int i = 0; i < count(maximum_.operands); ++i) {
    const Value most = trail_.most(maximum_.operands[i]);
    greatest = std::max(greatest, most);
    if (most >= needed) ++able, last_able = i;
  }
  if (able == 1 && trail_.least(maximum_.operands[last_able]) < needed)
    return infer_lazily(maximum_.operands[last_able].at_least(needed), last_able);
  return infer_lazily(maximum_.target.at_most(greatest), kTarget);
}

void MaximumPropagator::explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const {
  const auto& operands = maximum_.operands;
  if (data == kTarget) {
    const Value most = -(-maximum_.target).least_under(wanted);
    for (const View& operand : operands) out.push_back(operand.at_most(most));
    return;
  }
  Value level = operands[data].least_under(wanted);
  for (int i = 0; i < count(operands); ++i)
    if (i != data) level = std::max(level, 1 - trail_.least_before(-operands[i], moment));
  out.push_back(maximum_.target.at_least(level));
  for (int i = 0; i < count(operands); ++i)
    if (i != data) out.push_back(operands[i].at_most(level - 1));
}

std::vector<Signed> ElementPropagator::triggers() const {
  std::vector<Signed> subjects;
  for (const auto& [chosen, value] : element_.options)
    subjects.insert(subjects.end(), {-chosen.subject(), value.subject});
  return subjects;
}

bool ElementPropagator::propagate() {
  const Value known = trail_.least(element_.target);
  Value least = trail_.most(element_.target) + 1;
  for (const auto& [chosen, value] : element_.options) {
    if (trail_.is_false(chosen)) continue;
    least = std::min(least, trail_.least(value));
    if (least <= known) return true;
  }
  return infer_lazily(element_.target.at_least(least), 0);
}

void ElementPropagator::explain(Lit wanted, std::int32_t, EventId moment, Lits& out) const {
  const Value least = element_.target.least_under(wanted);
  for (const auto& [chosen, value] : element_.options)
    out.push_back(trail_.was_true(value.at_least(least), moment) ? value.at_least(least) : ~chosen);
}

} // namespace csl
