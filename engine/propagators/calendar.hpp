#pragma once

#include "core/propagator.hpp"
#include "propagators/working_time.hpp"

namespace csl {

// Keeps one task in step with a list of breaks, in time logarithmic in their number.
class CalendarPropagator final : public Propagator {
public:
  CalendarPropagator(Trail& trail, const Calendar& calendar)
      : Propagator(trail), calendar_(calendar), time_(*calendar_.breaks) {}

  std::vector<Signed> triggers() const override;
  bool propagate() override;
  CSL_CHECKED;

private:
  bool avoid_breaks();
  bool pause_in_breaks();
  bool at_least(View x, Value bound, std::initializer_list<Lit> because);

  Calendar calendar_;
  WorkingTime time_;
  Lits because_;
};

} // namespace csl
