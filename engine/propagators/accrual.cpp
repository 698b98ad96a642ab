#include "propagators/accrual.hpp"

namespace csl {
namespace {

constexpr int kMostSteps = 32;

struct Extremes {
  Value least = kInfinity, most = -kInfinity;

  void take(Value value) { least = std::min(least, value), most = std::max(most, value); }
};

} // namespace

std::vector<Signed> AccrualPropagator::triggers() const {
  const auto& [start, end, total, tariff, guard] = accrual_;
  std::vector subjects{start.subject, -start.subject, end.subject, -end.subject, guard.subject()};
  if (is_monotone()) subjects.insert(subjects.end(), {total.subject, -total.subject});
  return subjects;
}

// Whether the total only rises with the end, and only falls with the start.
bool AccrualPropagator::is_monotone() const {
  return accrual_.tariff->is_rising() && accrual_.start.subject != accrual_.end.subject;
}

bool AccrualPropagator::at_least(View x, Value bound, View first, View second) {
  if (bound <= trail_.least(x)) return true;
  because_ = {current_least(first), current_least(second)};
  return infer_if(accrual_.guard, x.at_least(std::min(bound, trail_.most(x) + 1)), because_);
}

// Each of the three follows from the other two. The total comes last, since that is the check.
bool AccrualPropagator::propagate_monotone() {
  const auto& [start, end, total, shared, guard] = accrual_;
  const Tariff& tariff = *shared;
  const auto least_by = [&](View time) { return tariff.accrued(trail_.least(time)); };
  const auto most_by = [&](View time) { return tariff.accrued(trail_.most(time)); };
  const auto last_within = [&](Value accrued) { return tariff.first_reaching(accrued + 1) - 1; };
  return at_least(end, tariff.first_reaching(least_by(start) + trail_.least(total)), start,
                  total) &&
         at_least(-end, -last_within(most_by(start) + trail_.most(total)), -start, -total) &&
         at_least(start, tariff.first_reaching(least_by(end) - trail_.most(total)), end, -total) &&
         at_least(-start, -last_within(most_by(end) - trail_.least(total)), -end, total) &&
         at_least(total, least_by(end) - most_by(start), end, -start) &&
         at_least(-total, least_by(start) - most_by(end), start, -end);
}

// It is linear between the tariff's steps, so its extremes lie at those or at the bounds.
bool AccrualPropagator::propagate() {
  const auto& [start, end, total, tariff, guard] = accrual_;
  if (trail_.is_false(guard)) return true;
  if (is_monotone()) return propagate_monotone();
  const bool is_rigid = start.subject == end.subject;
  Extremes by_start, by_end;
  const auto visit = [&](View x, Extremes& extremes) {
    const Value first = trail_.least(x), last = trail_.most(x);
    const auto value_at = [&](Value time) {
      return is_rigid ? accrual_.tariff->between(time - x.offset + accrual_.start.offset,
                                                 time - x.offset + accrual_.end.offset)
                      : accrual_.tariff->accrued(time);
    };
    const auto from = std::ranges::upper_bound(accrual_.tariff->times, first),
               to = std::ranges::lower_bound(accrual_.tariff->times, last);
    if (to - from > kMostSteps) return false;
    for (auto step = from; step < to; ++step) extremes.take(value_at(*step));
    extremes.take(value_at(first)), extremes.take(value_at(last));
    return true;
  };
  if (!visit(start, by_start) || !visit(end, by_end)) return true;
  const Value least =
                  is_rigid ? std::min(by_start.least, by_end.least) : by_end.least - by_start.most,
              most = is_rigid ? std::max(by_start.most, by_end.most) : by_end.most - by_start.least;
  for (const Lit bound : {total.at_least(least), total.at_most(most)}) {
    if (trail_.is_true(bound)) continue;
    because_ = {current_least(start), current_least(-start), current_least(end),
                current_least(-end)};
    if (!infer_if(guard, bound, because_)) return false;
  }
  return true;
}

} // namespace csl
