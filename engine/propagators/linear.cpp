#include "propagators/linear.hpp"

#include <algorithm>

namespace csl {

LinearPropagator::LinearPropagator(Trail& trail, const Linear& linear)
    : Propagator(trail), linear_{{}, linear.most, linear.guard} {
  const auto width = [&](const Term& term) {
    return term.weight * (trail.most(term.subject) - trail.least(term.subject));
  };
  for (const Term& term : linear.terms) {
    if (width(term))
      linear_.terms.push_back(term);
    else
      linear_.most -= term.weight * trail.least(term.subject);
  }
  std::ranges::stable_sort(linear_.terms, std::greater(), width);
  for (const Term& term : linear_.terms) widths_.push_back(width(term));
}

std::vector<Signed> LinearPropagator::triggers() const {
  std::vector<Signed> subjects{linear_.guard.subject()};
  for (const Term& term : linear_.terms) subjects.push_back(term.subject);
  return subjects;
}

bool LinearPropagator::propagate() {
  if (trail_.is_false(linear_.guard)) return true;
  Value slack = linear_.most;
  for (const Term& term : linear_.terms) slack -= term.weight * trail_.least(term.subject);
  if (slack < 0) return infer_lazily(~linear_.guard, kGuard);
  if (!trail_.is_true(linear_.guard)) return true;
  for (int i = 0; i < count(widths_) && widths_[i] > slack; ++i) {
    const auto [x, weight] = linear_.terms[i];
    const Value least = trail_.least(x);
    if (weight * (trail_.most(x) - least) > slack)
      infer_lazily(Lit(-x, -least - slack / weight), i);
  }
  return true;
}

void LinearPropagator::explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const {
  const std::size_t first = out.size();
  Value slack = -linear_.most - 1;
  for (int i = 0; i < count(linear_.terms); ++i) {
    const auto [x, weight] = linear_.terms[i];
    out.emplace_back(x, i == data ? (~wanted).bound() : trail_.least_before(x, moment));
    slack += weight * out.back().bound();
  }
  // Dropping a literal is worth more than weakening one, and the narrow terms are cheapest to drop.
  for (int i = count(linear_.terms) - 1; i >= 0; --i) {
    const auto [x, weight] = linear_.terms[i];
    const Value price = i == data ? 0 : weight * (out[first + i].bound() - trail_.least_at_root(x));
    if (price > slack) continue;
    slack -= price;
    out[first + i] = kTrue;
  }
  for (int i = 0; i < count(linear_.terms) && slack > 0; ++i) {
    const auto [x, weight] = linear_.terms[i];
    if (out[first + i] == kTrue) continue;
    const Value steps = std::min(slack / weight, out[first + i].bound() - trail_.least_at_root(x));
    out[first + i] = Lit(x, out[first + i].bound() - steps);
    slack -= steps * weight;
  }
  out.erase(std::remove(out.begin() + first, out.end(), kTrue), out.end());
  if (data != kGuard) out.push_back(linear_.guard);
}

} // namespace csl
