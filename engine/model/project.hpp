// A relaxation of a schedule to activities, precedences, renewable resources and a makespan.
// Any schedule of the model gives one of the project that is no longer, so its bounds carry over.
#pragma once

#include "schedule/model.hpp"

namespace csl {

struct Need {
  int resource;
  Value amount;
};

struct Mode {
  Value duration;
  Lit chosen; // implies this mode; it is false if no literal does
  std::vector<Need> needs;
  Values decisions; // of the task, which give this mode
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
  int task;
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
  const schedule::Model* model;
  std::vector<Activity> activities; // in an order that respects the links
  Values capacities;
  std::vector<int> resources; // the model's number for each
  Values leads[2]; // the longest chain before each activity, seen from each side

  // Every resource has capacity 1, a mode needs at most one, and no lag is negative.
  bool is_shop() const;
  bool has_modes() const;

  // What the project leaves out is as in `rest`, whose tasks start at `times`.
  schedule::Plan plan_of(const Schedule& schedule, Values rest, const Values& times) const;
  // It has no makespan.
  Schedule schedule_of(const Values& solution) const;
  Value duration(const Schedule& schedule, int activity) const {
    return activities[activity].modes[schedule.modes[activity]].duration;
  }
};

// A project and a shop keep only the tasks that the finish covers. A shop keeps no resource of a
// mode but its first machine, and neither do the machines, which need no finish.
enum class Relaxation { kProject, kShop, kMachines };

// Leaves out optional tasks, deadlines, calendars, setups, stocks, loose arcs and other rules. It
// is empty if too little is left.
std::optional<Project> relax_to_project(const schedule::Model& model, Relaxation kind);

} // namespace csl
