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

struct Claim {
  int profile;
  Word amounts;

  bool operator==(const Claim&) const = default;
};

// A *machine* keeps a sequence of tasks. It has changeovers, or else a capacity of 1 that only
// whole tasks take. Whatever a sequence does not keep from running short is a field of a word in a
// profile.
struct ResourceUse {
  bool is_machine = false, is_helper = false, takes_turns = false;
  int profile = -1;
  int shift = 0;
  Value peak = 0;
  int calendar = -1; // its breaks, if it has any
  int users = 0;
  // What the work of a changeover on it takes from its helpers, and what is in the way of that.
  std::vector<Claim> work_claims;
  const Breaks* work_breaks = nullptr;
  bool lacks_helpers = false;
};

struct TaskFacts {
  Value release, latest_start, earliest_end, deadline;
  Value shortest, longest;
  int first_decision;
  int most_machines = 0;
  std::vector<int> choices; // its possible modes, shortest first, and then perhaps `absent`
  bool may_be_absent = false;
  bool has_picks = false;
  bool may_be_batched = false, may_be_split = false;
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

// The union of some spans.
Breaks merged_breaks(std::vector<std::pair<Value, Value>> spans);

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
  Rows<int> users; // by resource: the tasks that may hold it
  std::vector<Word> guards; // by profile
  std::vector<bool> is_timed; // by limit: whether some task gives back what others take
  Rows<Hinge> hinges; // by task
  Rows<WorkingArc> working_into, working_out_of; // by task
  // Whether some task has working rules or a lag in open time. Only reinsertion can time those.
  bool has_working_rules = false;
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
    return std::ranges::any_of(structure.resources, &Resource::has_setups);
  }
  // The scale of what one move does to the objective, given what the hinges cost now. The later the
  // jobs are, the more of them a delay reaches.
  double step_cost(double hinge_cost) const;
  // The first time for the arc's `to`, and the last for its origin, given the other.
  Value earliest_by(const WorkingArc& arc, Value origin) const {
    const Tariff& open_time = structure.tariffs[arc.tariff];
    return origin == kNever ? kNever
                            : open_time.first_reaching(open_time.accrued(origin) + arc.lag);
  }
  Value latest_by(const WorkingArc& arc, Value to) const {
    const Tariff& open_time = structure.tariffs[arc.tariff];
    return open_time.first_reaching(open_time.accrued(to) - arc.lag + 1) - 1;
  }
  bool has_timed_stocks() const { return has_timed_stocks_; }
  bool has_splits() const { return std::ranges::any_of(tasks, &TaskFacts::may_be_split); }
  // Whether some task shares a machine, needs changeover work, or may be split.
  bool is_intricate() const { return is_intricate_; }
  // Whether a solution decides more than modes, picks, starts and ends.
  bool has_extras() const { return has_extras_ || is_intricate_; }
  bool has_timeline() const { return !guards.empty() || has_timed_stocks_ || is_intricate_; }
  // Adds an amount of a resource that is in a profile.
  void add_claim(int resource, Value amount, std::vector<Claim>& claims) const;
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
  void find_splits();
  void read_working_rules();
  void lay_out_resources();
  void read_calendars();
  void read_changeover_work();
  void keep_batches(const Values& solution, Values& decisions) const;
  void find_timed_limits();
  void find_finishers();
  void find_deadlines();
  void find_irregular_tasks();

  bool has_timed_stocks_ = false, is_intricate_ = false, has_extras_ = false;
  std::vector<Breaks> calendars_;
  mutable std::mutex mutex_;
  mutable std::map<std::vector<int>, Breaks> unions_;
};

} // namespace csl::schedule
