// Derives the times from a list and its choices: each task in turn starts as early as it can.
#pragma once

#include "schedule/sequence.hpp"
#include "schedule/timeline.hpp"

namespace csl::schedule {

// The time of an absent task. No lag can lift it to 0.
constexpr Value kNever = -(Value{1} << 60);

// The sums over all tasks.
struct Totals {
  double hinges = 0;
  Value lateness = 0, shortage = 0, lag_excess = 0;
  Value ends = 0;
};

// Lets an update give up as soon as it is plain that the cost will be too high.
struct Cutoff {
  double allowance; // for the finish, the hinges and the lateness together
  double finish_weight, lateness_weight;
  Value least_finish;
};

// A task follows its predecessors in the list on machines, and takes the first gap that it fits
// on other resources (Kolisch 1996). Only tasks whose inputs changed are placed again. A loose arc
// into an earlier task raises that task and goes back to it, a bounded number of times.
//
// Changes can be undone until they are committed.
class Timing {
public:
  Timing(const Model& model, const Expressions& expressions, const Assignment& assignment,
         const Sequence& sequence);

  const Values& times() const { return times_; }
  Value start(int task) const { return times_[start_of(task)]; }
  Value end(int task) const { return times_[end_of(task)]; }
  // The work done between its start and its end.
  Value work(int task) const;
  Value lateness(int task) const;
  double hinge_cost(int task) const { return costs_[task]; }
  Value shortage(int task) const { return shortages_[task]; }
  // The task whose loose arc holds this one back, or -1.
  int raiser(int task) const { return raises_[task].by; }
  const Totals& totals() const { return totals_; }
  Value finish() const;
  // At least this much time passes from the task's end to the finish. It is as last committed.
  Value tail(int task) const { return tails_[task]; }

  // Places every task, and commits.
  void reset();
  // Follows the sequence's changes. Returns false if it gave up, and must then be undone.
  bool update(const std::optional<Cutoff>& cutoff);
  // Capacities or initial levels have changed, or have been changed back.
  void renew_timeline();

  struct Change {
    int task;
    Value start, end, shortage;
    double cost;
  };
  // The old values since the last commit. A task may appear more than once.
  const std::vector<Change>& changes() const { return changes_; }
  // These come before the sequence's own.
  void commit();
  void undo();

  std::int64_t effort = 0;

private:
  struct Raise {
    Value start = kNever, end = kNever;
    int by = -1;
  };
  struct Placement {
    Value start, end, shortage;
  };

  void mark(int task) { mark_position(sequence_.position(task)); }
  void mark_position(int position) { dirty_[position >> 6] |= Word{1} << (position & 63); }
  bool take_mark(int position);
  int next_marked(int position) const;
  int drop_raises(int first);
  template <bool kHasTimeline> bool sweep(int first, const std::optional<Cutoff>& cutoff);
  bool is_hopeless(int task, int position, const Cutoff& cutoff);
  Placement placement_of(int task);
  Placement fit(int task, Value start);
  Value stretch(int task, Value& start, Value least_end);
  bool record(int task, const Placement& placement);
  int raise_targets(int task, bool has_changed);
  void rewind_timeline(int position);
  void update_tails(int last);

  const Model& model_;
  const Precedences& arcs_;
  const Expressions& expressions_;
  const Assignment& assignment_;
  const Sequence& sequence_;
  Values times_, shortages_, tails_;
  std::vector<double> costs_;
  std::vector<int> break_hints_;
  Totals totals_, old_totals_;
  std::vector<Word> dirty_;
  std::vector<Change> changes_;
  int relief_until_ = 0; // past this position, nothing is going to start earlier than it did
  Value finish_bound_ = 0;

  std::vector<Raise> raises_;
  std::vector<int> raised_; // includes every task with a raise
  std::vector<bool> is_listed_;
  std::vector<std::pair<int, Raise>> old_raises_;
  std::int64_t raises_left_ = 0;

  Timeline timeline_;
  // The timeline before every `stride_`-th position. Only the first `valid_` are up to date.
  std::vector<Timeline> checkpoints_;
  int stride_, valid_ = 1;
  int first_swept_ = 0;
};

} // namespace csl::schedule
