// What can be worked out once from a structure, and is then shared by all searches over it.
#pragma once

#include <algorithm>
#include <map>
#include <mutex>

#include "model/problem.hpp"
#include "schedule/precedences.hpp"

namespace csl::schedule {

// Amounts of several resources, side by side, with a guard bit above each.
using Word = std::uint64_t;

// A *machine* never has a capacity above 1, and keeps a sequence of tasks. Any other resource that
// can run short is a field of a word in a profile.
struct ResourceUse {
  bool is_machine = false;
  int profile = -1;
  int shift = 0;
  Value peak = 0;
  int calendar = -1; // its breaks, if it has any
  int users = 0;
};

struct TaskFacts {
  Value release, latest_start, earliest_end, deadline;
  Value shortest, longest;
  int first_decision;
  int most_machines = 0;
  std::vector<int> choices; // its possible modes, shortest first, and then perhaps `absent`
  bool may_be_absent = false;
  bool has_picks = false;
  bool can_be_late = true; // unless a task that follows it would then be late too
  // Whether a cost or a rule may gain if it starts later, or works longer, than it has to.
  bool may_wait = false, may_stretch = false;
};

// Every choice is an entry of one array. A task has these, the picks once for each of its demands,
// and the model's variables follow the tasks.
enum Decision { kMode, kWait, kStretch, kPicks };

// A list of all tasks and a value for each decision. The times follow from these.
struct Plan {
  std::vector<int> list;
  Values decisions;
};

// A stock has two *limits*: `2 * stock` below, and one more above.
class Model {
public:
  // The problem supplies the bounds of the structure's variables.
  Model(const Structure& given, const Problem& program);

  const Structure& structure;
  const Problem& problem;
  const int size; // the number of tasks
  std::vector<TaskFacts> tasks;
  const Precedences precedences;
  std::vector<ResourceUse> resources;
  std::vector<Word> guards; // by profile
  std::vector<bool> is_timed; // by limit: whether some task gives back what others take
  Rows<Hinge> hinges; // by task
  std::vector<int> finishers; // the tasks whose ends may decide the finish
  int first_variable = 0;
  Value horizon = 0;
  bool has_jumps = false; // among the hinges
  double typical_length = 1;
  double unit_cost = 1; // of delaying a task that matters by one unit of time

  int absent(int task) const { return count(structure.tasks[task].modes); }
  int decision(int task, int which) const { return tasks[task].first_decision + which; }
  int decisions_of(int task) const {
    return (task + 1 < size ? tasks[task + 1].first_decision : first_variable) - decision(task, 0);
  }
  bool has_setups() const {
    return std::ranges::any_of(structure.resources,
                               [](const Resource& x) { return !x.setups.empty(); });
  }
  // The scale of what one move does to the objective, given what the hinges cost now. The later the
  // jobs are, the more of them a delay reaches.
  double step_cost(double hinge_cost) const;
  bool has_timed_stocks() const { return has_timed_stocks_; }
  bool has_timeline() const { return !guards.empty() || has_timed_stocks_; }
  // The union of some resources' calendars, given in ascending order. It may lock.
  const Breaks* breaks_of(const std::vector<int>& calendars) const;
  const Breaks& calendar(int number) const { return calendars_[number]; }
  // The row of a resource's setups for a family.
  int setup_row(int resource, Value family) const;

  Values first_decisions() const;
  // The plan that keeps a solution's choices and order.
  Plan plan_of(const Values& solution) const;

private:
  void list_choices();
  void lay_out_resources();
  void read_calendars();
  void find_timed_limits();
  void find_finishers();
  void find_deadlines();
  void find_irregular_tasks();

  bool has_timed_stocks_ = false;
  std::vector<Breaks> calendars_;
  mutable std::mutex mutex_;
  mutable std::map<std::vector<int>, Breaks> unions_;
};

} // namespace csl::schedule
