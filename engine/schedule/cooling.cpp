#include "schedule/cooling.hpp"

#include <algorithm>
#include "schedule/tune.hpp"

namespace csl::schedule {
namespace {

constexpr double kFirstRun = 60'000, kLongestRun = 2e9;
constexpr double kGrowth = 3;
// A run takes all the time left once that is less than so many times its own.
constexpr double kLastRunStretch = 7;
// For publishing the result.
constexpr double kSpareSeconds = 0.02;

} // namespace

void Cooling::start_run(std::int64_t effort) {
  const double left = shared_.seconds_left();
  const double pace = length_ == 0 ? 0 : std::max(1e-3, left_at_start_ - left) / static_cast<double>(effort - began_);
  length_ = std::clamp(kGrowth * length_, kFirstRun, kLongestRun);
  is_last_ = left < TUNE("LAST", kLastRunStretch) * pace * length_ && pace > 0;
  if (is_last_) {
    seconds_ = std::max(kSpareSeconds, left - kSpareSeconds);
    length_ = std::max(kFirstRun, seconds_ / pace);
  }
  began_ = effort;
  left_at_start_ = left;
}

double Cooling::progress(std::int64_t effort) const {
  return is_last_ ? (left_at_start_ - shared_.seconds_left()) / seconds_
                  : static_cast<double>(effort - began_) / length_;
}

} // namespace csl::schedule
