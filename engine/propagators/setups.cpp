#include "propagators/setups.hpp"

#include <algorithm>

namespace csl {

std::vector<Signed> SetupPropagator::triggers() const {
  std::vector<Signed> subjects;
  for (const auto& [start, size, end, present] : machine_.intervals)
    subjects.insert(subjects.end(), {start.subject, -start.subject, end.subject, present.subject(),
                                     -present.subject()});
  for (const Lit literal : orders_) subjects.push_back(literal.subject());
  return subjects;
}

bool SetupPropagator::propagate() {
  candidates_.clear();
  for (int i = 0; i < count(machine_.intervals); ++i)
    if (!trail_.is_false(machine_.intervals[i].present)) candidates_.push_back(i);
  return std::ranges::all_of(candidates_, [&](int first) {
    return !trail_.is_true(machine_.intervals[first].present) ||
           (orders_.empty() ? follow_windows(first) : follow_orders(first));
  });
}

bool SetupPropagator::follow_orders(int first) {
  int second = -1;
  for (const int other : candidates_) {
    if (other == first || trail_.is_true(order(other, first))) continue;
    if (!trail_.is_true(order(first, other))) return true;
    if (second < 0 || trail_.is_true(order(other, second))) second = other;
  }
  if (second < 0) return true;
  const View end = machine_.intervals[first].end + machine_.gap_to_next(first, second);
  const View start = machine_.intervals[second].start;
  if (trail_.least(end) <= trail_.least(start) && trail_.most(end) <= trail_.most(start))
    return true;
  because_ = {order(first, second)};
  for (int other = 0; other < count(machine_.intervals); ++other) {
    if (other == first || other == second) continue;
    const auto excuses = {~machine_.intervals[other].present, order(other, first),
                          order(second, other)};
    const auto excuse = std::ranges::find_if(excuses, [&](Lit x) { return trail_.is_true(x); });
    if (excuse == excuses.end()) return true;
    because_.push_back(*excuse);
  }
  because_.push_back(current_least(end));
  if (!infer(start.at_least(trail_.least(end)), because_)) return false;
  because_.back() = current_least(-start);
  return infer(end.at_most(trail_.most(start)), because_);
}

// A later task starts after its setup, or else after some task that can come between has ended.
bool SetupPropagator::follow_windows(int first) {
  const Interval& a = machine_.intervals[first];
  const Value end = trail_.least(a.end), latest_start = trail_.most(a.start);
  Value soonest = kInfinity, second_soonest = kInfinity;
  for (const int other : candidates_) {
    const Interval& x = machine_.intervals[other];
    if (other == first || trail_.most(x.start) < end) continue;
    second_soonest = std::min(second_soonest, std::max(soonest, trail_.least(x.end)));
    soonest = std::min(soonest, trail_.least(x.end));
  }
  for (const int second : candidates_) {
    const Interval& b = machine_.intervals[second];
    if (second == first || trail_.least(b.end) <= latest_start) continue;
    const bool is_soonest = trail_.most(b.start) >= end && trail_.least(b.end) == soonest;
    const Value anyhow = end + machine_.gap_to_any(first, second);
    const Value bound = std::max(anyhow, std::min(end + machine_.gap_to_next(first, second),
                                                  is_soonest ? second_soonest : soonest));
    if (bound <= (trail_.is_true(b.present) ? trail_.least(b.start) : trail_.most(b.start)))
      continue;
    because_ = {a.present, a.end.at_least(end), a.start.at_most(latest_start),
                b.end.at_least(latest_start + 1)};
    if (bound > anyhow) cite_nothing_between(first, second, end, bound);
    if (!infer_if(b.present, b.start.at_least(bound), because_)) return false;
  }
  return true;
}

void SetupPropagator::cite_nothing_between(int first, int second, Value end, Value until) {
  for (int other = 0; other < count(machine_.intervals); ++other) {
    const Interval& x = machine_.intervals[other];
    if (other == first || other == second) continue;
    because_.push_back(trail_.is_false(x.present)   ? ~x.present
                       : trail_.most(x.start) < end ? x.start.at_most(end - 1)
                                                    : x.end.at_least(until));
  }
}

} // namespace csl
