// The resources' capacities as the decisions make them: their breaks, and what is left of each.
#pragma once

#include <map>

#include "local/analysis.hpp"
#include "local/profile.hpp"
#include "schedule/expressions.hpp"

namespace csl::local {

// A profile has unlimited room in a break. Calendars keep tasks from working there, and one that
// pauses is no load on a closed resource.
class Capacities {
public:
  // A capacity that depends on a decision starts at 0.
  explicit Capacities(const Analysis& analysis);

  std::vector<Profile> profiles; // by resource

  Value level(int resource, int period) const { return levels_[resource][period]; }
  schedule::Window span_of(int resource, int period) const;
  void set_level(int resource, int period, Value level);

  // A time in which no member of a team opens or closes. It lasts until the next.
  struct Shift {
    Value start;
    std::vector<int> open; // those that fewer tasks could use come first
  };

  // The number of a resource's calendar. It is also closed while it has less than the need.
  int calendar_of(int resource, Value need);
  // The same for a team, which is open while any of its members is.
  int team_calendar(int team, Value need);
  const std::vector<Shift>& shifts_of(int team);
  // The union of the breaks of some calendars, or null. It stays valid.
  const Breaks* breaks_of(std::span<const int> calendars);
  // Calls the function with each part of a span in which the resource is closed or has the need.
  void for_spans_not_short(int resource, Value need, schedule::Window span, auto&& take) const {
    for (int period = period_at(resource, span.start); span.start < span.end; ++period) {
      const Value end = std::min(span.end, span_of(resource, period).end);
      if (level(resource, period) == 0 || level(resource, period) >= need) take(span.start, end);
      span.start = end;
    }
  }
  // Those in the way of the work of changing a machine over.
  const Breaks* work_breaks(int machine);
  // It changes whenever some calendar may have.
  int version() const { return version_; }

private:
  static constexpr int kAlwaysOpen = -1;

  int period_at(int resource, Value time) const;
  int read_calendar(std::span<const int> resources, Value need);

  const Analysis& analysis_;
  std::vector<Values> levels_;
  std::vector<int> calendar_of_; // by resource
  std::map<std::vector<std::pair<Value, Value>>, int> numbers_;
  std::vector<const std::vector<std::pair<Value, Value>>*> calendars_;
  std::map<std::vector<int>, Breaks> unions_;
  std::vector<std::pair<int, const Breaks*>> work_breaks_; // by machine, with the version
  std::map<std::pair<int, Value>, int> by_need_; // a team goes by its complement
  std::vector<std::vector<Shift>> shifts_; // by team; empty until they are needed
  std::vector<int> key_;
  int version_ = 1;
};

} // namespace csl::local
