// A rate that changes in steps over time, as in csl/model/tariff.py.
#pragma once

#include <algorithm>

#include "core/literal.hpp"

namespace csl {

class Tariff {
public:
  Tariff() = default;
  Tariff(Values given_times, Values rates)
      : times(std::move(given_times)), rates_(std::move(rates)) {
    totals_.push_back(0);
    for (int i = 0; i < count(rates_); ++i)
      totals_.push_back(totals_.back() + rates_[i] * (times[i + 1] - times[i]));
    is_rising_ = std::ranges::all_of(rates_, [](Value rate) { return rate >= 0; });
    rates_.push_back(0);
    if (times.empty()) return;
    while (((times.back() - times[0]) >> shift_) > 2 * count(times)) ++shift_;
    for (int step = 0; (Value{count(firsts_)} << shift_) <= times.back() - times[0];
         firsts_.push_back(step))
      while (step + 1 < count(times) &&
             times[step + 1] <= times[0] + (Value{count(firsts_)} << shift_))
        ++step;
  }

  Values times;

  Value accrued(Value time) const {
    if (times.empty() || time <= times[0]) return 0;
    const int step = step_at(time);
    return totals_[step] + rates_[step] * (time - times[step]);
  }
  // The last of `times` up to this one, or else the first.
  int step_at(Value time) const {
    if (time >= times.back()) return count(times) - 1;
    int step = firsts_[std::max<Value>(0, time - times[0]) >> shift_];
    while (times[step + 1] <= time) ++step;
    return step;
  }
  Value between(Value start, Value end) const { return accrued(end) - accrued(start); }
  // Whether no rate is negative.
  bool is_rising() const { return is_rising_; }
  // The first time by which a rising tariff has accrued so much. It may be infinite.
  Value first_reaching(Value total) const {
    if (total <= 0) return -kInfinity;
    if (total > totals_.back()) return kInfinity;
    const auto step = std::ranges::lower_bound(totals_, total) - totals_.begin() - 1;
    return times[step] + (total - totals_[step] + rates_[step] - 1) / rates_[step];
  }

private:
  Values rates_, totals_;
  std::vector<int> firsts_; // the step at each multiple of 2^shift_, which spares a binary search
  int shift_ = 0;
  bool is_rising_ = false;
};

} // namespace csl
