// A problem that is nothing but activities, precedences, renewable resources and a makespan.
// Shops and projects are recognised by their constraints, however they were written.
#pragma once

#include "model/problem.hpp"

namespace csl {

struct Need {
  int resource;
  Value amount;
};

struct Mode {
  Value duration;
  Lit chosen;
  std::vector<Need> needs;
};

// At least `lag` passes from the end of the earlier activity to the start of the later one.
struct Link {
  int other;
  Value lag;
};

// Time can be read in either direction, so most things come in pairs.
enum Side { kForward, kBackward };
constexpr Side opposite(Side side) { return side == kForward ? kBackward : kForward; }

struct Activity {
  Var start;
  View size; // these two are constants unless the duration depends on the mode
  View end;
  std::vector<Mode> modes;
  std::vector<Link> links[2]; // to the activities that come first, seen from each side
  Value margin[2] = {0, 0}; // its release, and the least time from its end to the makespan

  Value shortest() const;
};

struct Schedule {
  Values starts;
  std::vector<int> modes;
  Value makespan = kInfinity;
};

struct Project {
  const Problem* problem;
  std::vector<Activity> activities; // in an order that respects the links
  Values capacities;
  Values leads[2]; // the longest chain before each activity, seen from each side
  Lits unused_choices; // between modes that hold nothing

  // Every resource has capacity 1, a mode needs at most one, and no lag is negative.
  bool is_shop() const;
  bool has_modes() const;

  // Empty if the schedule misses a deadline, which the heuristics do not look at.
  std::optional<Values> values_of(const Schedule& schedule) const;
  Schedule schedule_of(const Values& values) const;
  Value duration(const Schedule& schedule, int activity) const {
    return activities[activity].modes[schedule.modes[activity]].duration;
  }
};

std::optional<Project> recognise_project(const Problem& problem);

} // namespace csl
