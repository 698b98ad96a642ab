#include <algorithm>
#include <typeinfo>

#include "checking/box.hpp"
#include "core/analysis.hpp"

namespace csl {

void Solver::check_explanation(Lit wanted, Reason reason, EventId moment,
                               std::span<const Lit> because) const {
  const std::string owner = reason.owner < 0 ? std::to_string(reason.owner) : [&] {
    const Propagator& propagator = *propagators_[reason.owner].propagator;
    return std::string(typeid(propagator).name());
  }();
  Box box(trail);
  box.narrow(~wanted);
  for (const Lit literal : because) {
    ensure(trail.was_true(literal, moment), "a reason did not hold in time, from " + owner);
    box.narrow(literal);
  }
  bool is_refuted = box.is_empty();
  if (reason.owner == Reason::kClause) {
    is_refuted |= std::ranges::all_of(clauses.literals_of(reason.data),
                                      [&](Lit x) { return box.is_false(x); });
  } else if (reason.owner == Reason::kEdge) {
    const Edge& edge = differences_.edge_of(reason.data);
    is_refuted |= box.is_true(edge.guard) && box.least(edge.from) + edge.gap > -box.least(-edge.to);
  } else if (reason.owner == Reason::kCycle) {
    Value length = 0;
    Signed node = differences_.cycle().back().from;
    for (const Edge& edge : differences_.cycle()) {
      ensure(edge.to == node && box.is_true(edge.guard), "a cycle is broken");
      length += edge.gap;
      node = edge.from;
    }
    is_refuted |= length > 0;
  } else {
    is_refuted = is_refuted || propagators_[reason.owner].propagator->refutes(box);
  }
  ensure(is_refuted, "a reason does not imply its literal, from " + owner);
}

// Unit propagation over the explanations that were used must refute the learnt clause's negation.
void Analysis::check_learnt(const Lits& conflict) {
  steps_.push_back(conflict);
  Box box(trail_);
  for (const Lit literal : learnt_.literals) box.narrow(~literal);
  bool is_refuted = false;
  for (bool has_changed = true; has_changed && !is_refuted;) {
    has_changed = false;
    for (auto step = steps_.rbegin(); step != steps_.rend() && !is_refuted; ++step) {
      std::erase_if(*step, [&](Lit x) { return box.is_true(x); });
      is_refuted = step->empty();
      if (step->size() != 1 || box.is_false(step->front())) continue;
      box.narrow(~step->front());
      has_changed = true;
    }
  }
  steps_.clear();
  ensure(is_refuted, "a learnt clause does not follow from its explanations");
}

} // namespace csl
