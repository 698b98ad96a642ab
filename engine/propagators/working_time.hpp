// Converts between clock time and working time, which stands still in a break.
#pragma once

#include <algorithm>

#include "model/problem.hpp"

namespace csl {

class WorkingTime {
public:
  explicit WorkingTime(const Breaks& breaks) : breaks_(breaks) {}

  // The first break that ends after `time`.
  Breaks::const_iterator next_break(Value time) const {
    return std::ranges::upper_bound(breaks_, time, {}, &Break::end);
  }

  // The working time before a clock time.
  Value worked_by(Value time) const {
    const auto next = next_break(time);
    return (next == breaks_.end() ? time : std::min(time, next->start)) - total_before(next);
  }

  // The clock time at which the unit of work after the first `worked` ones starts.
  Value start_after(Value worked) const {
    const auto reached = [](const Break& x) { return x.start - x.earlier_total; };
    return worked + total_before(std::ranges::upper_bound(breaks_, worked, {}, reached));
  }

  // The clock time at which the first `worked` units are done.
  Value end_of(Value worked) const { return start_after(worked - 1) + 1; }

  // The first start from `time` on at which `size` units fit between two breaks.
  Value first_fit(Value time, Value size) const {
    for (auto next = next_break(time); next != breaks_.end() && next->start < time + size; ++next)
      time = next->end;
    return time;
  }

  // The last end up to `time` at which `size` units fit between two breaks.
  Value last_fit(Value time, Value size) const {
    auto after = std::ranges::lower_bound(breaks_, time, {}, &Break::start);
    for (; after != breaks_.begin() && (after - 1)->end > time - size; --after)
      time = (after - 1)->start;
    return time;
  }

private:
  Value total_before(Breaks::const_iterator next) const {
    if (next == breaks_.begin()) return 0;
    --next;
    return next->earlier_total + next->end - next->start;
  }

  const Breaks& breaks_;
};

} // namespace csl
