#include "propagators/knapsack.hpp"

#include <map>

namespace csl {
namespace {

class DormantSum final : public LinearPropagator {
public:
  using LinearPropagator::LinearPropagator;
  std::vector<Signed> triggers() const override { return {}; }
};

Linear combined(const Linear& first, Value first_times, const Linear& second, Value second_times) {
  std::map<Var, Value> weights;
  for (const auto& [linear, times] : {std::pair(&first, first_times), {&second, second_times}})
    for (const auto& [x, weight] : linear->terms)
      weights[x.var()] += (x.is_negated() ? -times : times) * weight;
  Linear sum{{}, first_times * first.most + second_times * second.most, kTrue};
  for (const auto& [var, weight] : weights)
    if (const Signed x = Signed::plus(var); weight)
      sum.terms.push_back({weight > 0 ? x : -x, std::abs(weight)});
  return sum;
}

} // namespace

KnapsackPropagator::KnapsackPropagator(Trail& trail, Solver& solver, const Linear& cost,
                                       const Linear& demand)
    : Propagator(trail), rest_{{}, demand.most, kTrue} {
  for (const auto& [x, yield] : demand.terms) {
    triggers_.push_back(x);
    const auto priced = std::ranges::find(cost.terms, -x, &Term::subject);
    if (priced == cost.terms.end())
      rest_.terms.push_back({x, yield});
    else
      items_.push_back({-x, priced->weight, yield,
                        solver.add<DormantSum>(combined(cost, yield, demand, priced->weight))});
  }
  for (const Term& term : cost.terms) triggers_.push_back(term.subject);
  std::ranges::stable_sort(
      items_, [](const Item& a, const Item& b) { return a.price * b.yield < b.price * a.yield; });
}

bool KnapsackPropagator::propagate() {
  Value unmet = -rest_.most;
  for (const auto& [x, weight] : rest_.terms) unmet += weight * trail_.least(x);
  for (const Item& item : items_) unmet -= item.yield * trail_.least(item.subject);
  if (unmet <= 0) return true;
  for (const Item& item : items_) {
    unmet -= item.yield * (trail_.most(item.subject) - trail_.least(item.subject));
    if (unmet <= 0) return item.sum->propagate();
  }
  return true;
}

} // namespace csl
