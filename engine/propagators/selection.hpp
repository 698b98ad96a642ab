// The halves of Maximum and Element that edges cannot express.
#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// The target is at most the greatest operand. Edges make it at least every operand.
class MaximumPropagator final : public Propagator {
public:
  MaximumPropagator(Trail& trail, const Maximum& maximum) : Propagator(trail), maximum_(maximum) {}

  std::vector<Signed> triggers() const override;
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  static constexpr std::int32_t kTarget = -1;
  Maximum maximum_;
};

// The target is at least the least option still open. Edges tie it to the chosen one.
class ElementPropagator final : public Propagator {
public:
  ElementPropagator(Trail& trail, Element element)
      : Propagator(trail), element_(std::move(element)) {}

  std::vector<Signed> triggers() const override;
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  Element element_;
};

} // namespace csl
