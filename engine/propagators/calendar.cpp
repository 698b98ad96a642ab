#include "propagators/calendar.hpp"

namespace csl {

std::vector<Signed> CalendarPropagator::triggers() const {
  const auto& [start, size, end, present] = calendar_.interval;
  return {start.subject, -start.subject, end.subject,      -end.subject,
          size.subject,  -size.subject,  present.subject()};
}

bool CalendarPropagator::at_least(View x, Value bound, std::initializer_list<Lit> because) {
  if (bound <= trail_.least(x)) return true;
  because_ = because;
  return infer_if(calendar_.interval.present, x.at_least(std::min(bound, trail_.most(x) + 1)),
                  because_);
}

bool CalendarPropagator::propagate() {
  if (trail_.is_false(calendar_.interval.present)) return true;
  return calendar_.pauses ? pause_in_breaks() : avoid_breaks();
}

// The reason is the weakest start that still runs into the first break in the way.
bool CalendarPropagator::avoid_breaks() {
  const auto& [start, size, end, present] = calendar_.interval;
  const Value length = std::max<Value>(1, trail_.least(size));
  const Value est = trail_.least(start), lct = trail_.most(end);
  if (const Value fit = time_.first_fit(est, length); fit > est) {
    const Lit runs_into = start.at_least(time_.next_break(est)->start - length + 1);
    if (!at_least(start, fit, {runs_into, current_least(size)})) return false;
  }
  const Value fit = time_.last_fit(lct, length);
  if (fit == lct) return true;
  const Lit runs_into = end.at_most(time_.next_break(lct - length)->end + length - 1);
  return at_least(-end, -fit, {runs_into, current_least(size)});
}

// In working time the task is simply `start + work == end`.
bool CalendarPropagator::pause_in_breaks() {
  const auto& [start, work, end, present] = calendar_.interval;
  const Lit starts_late = current_least(start), starts_early = current_least(-start);
  const Lit ends_late = current_least(end), ends_early = current_least(-end);
  const Lit is_long = current_least(work), is_short = current_least(-work);
  const Value first_start = time_.worked_by(trail_.least(start)),
              last_start = time_.worked_by(trail_.most(start) + 1) - 1;
  const Value first_end = time_.worked_by(trail_.least(end) - 1) + 1,
              last_end = time_.worked_by(trail_.most(end));
  const Value least = std::max<Value>(1, trail_.least(work)), most = trail_.most(work);
  return at_least(start, time_.start_after(first_start), {starts_late}) &&
         at_least(-start, -time_.start_after(last_start), {starts_early}) &&
         at_least(end, time_.end_of(first_end), {ends_late}) &&
         at_least(-end, -time_.end_of(last_end), {ends_early}) &&
         at_least(end, time_.end_of(first_start + least), {starts_late, is_long}) &&
         at_least(-end, -time_.end_of(last_start + most), {starts_early, is_short}) &&
         at_least(start, time_.start_after(first_end - most), {ends_late, is_short}) &&
         at_least(-start, -time_.start_after(last_end - least), {ends_early, is_long}) &&
         at_least(work, first_end - last_start, {ends_late, starts_early}) &&
         at_least(-work, first_start - last_end, {starts_late, ends_early});
}

} // namespace csl
