// The ways in which each task can be done.
#pragma once

#include <functional>
#include <map>

#include "local/analysis.hpp"
#include "schedule/assignment.hpp"

namespace csl::local {

using schedule::Expressions;
using schedule::StockEvent;

struct Hold {
  int resource;
  int row; // in the resource's table of setups
  Value amount;

  bool operator==(const Hold&) const = default;
};

// The value of a leaf that reads a task's choices.
struct Reading {
  int leaf;
  double value;
};

// A mode with a resource for each of its demands, or the task's absence.
struct Way {
  std::span<const Hold> machines;
  std::span<const Hold> shares; // of resources that have a profile
  std::span<const Hold> holds; // of all resources
  std::span<const StockEvent> events;
  std::span<const Reading> readings; // those that differ from an absent task's
  std::span<const int> picks;
  Value work = 0, most_work = 0;
  Value workload = 0, most_workload = 0; // if it `is_paced`; then those two only bound its time
  double price = 0; // as far as fixed weights show it
  double load = 0; // its work times the shares of capacity that it takes
  int mode = 0;
  int index = -1; // among the task's ways, if those are always the same
  bool is_present = false;
  bool is_opaque = false; // one of its readings is
  bool is_plain = false; // nothing but its predecessors can delay it
  bool is_intricate = false; // it shares a machine, or may need changeover work
  bool is_paced = false;
  const schedule::Working* working = nullptr; // its task's
  bool may_close = false; // one of its resources has breaks
  // The state keeps these.
  mutable const Breaks* breaks = nullptr;
  mutable int breaks_version = 0;

  bool has_needs_of(const Way& other) const;
};

// Ways with the arrays that they point into.
struct WayList {
  std::vector<Way> ways;
  std::vector<Hold> holds;
  std::vector<StockEvent> events;
  std::vector<Reading> readings;
  std::vector<int> picks;
};

// It keeps its list alive.
using SharedWay = std::shared_ptr<const Way>;

class Ways {
public:
  // Gives some of the combinations of resources for a mode that has too many to list.
  using Picker = std::function<std::vector<std::vector<int>>(int mode)>;

  Ways(const Analysis& analysis, Expressions& expressions);

  // The task must be absent from the expressions.
  std::shared_ptr<const WayList> of(int task, const Picker& pick);
  // The way with these decisions, or null if no schedule could give what it asks.
  SharedWay with(int task, int mode, std::span<const int> picks);
  // The same, from a plan's decisions.
  SharedWay chosen(int task, const Values& decisions);
  // For each resource that a demand of the mode can pick, the way in which the task holds only
  // that. Its picks are -1 for the other demands.
  std::shared_ptr<const WayList> singles_of(int task, int mode);
  // Whether `of` always gives the same list.
  bool are_fixed(int task) const { return are_fixed_[task]; }
  // The indices of the task's ways that keep its ties with another task, given that one's way. Both
  // tasks' ways must be fixed.
  const std::vector<int>& allowed(int task, int other, int other_way);
  // What a leaf that reads a task's choices is while the task is absent.
  double when_absent(int leaf) const;

  std::int64_t effort = 0;

private:
  class Builder;

  const Analysis& analysis_;
  const Model& model_;
  Expressions& expressions_;
  std::vector<std::shared_ptr<const WayList>> lists_;
  std::map<std::pair<int, int>, std::shared_ptr<const WayList>> singles_;
  std::vector<char> are_fixed_;
  Rows<int> leaves_; // by task: those that read its choices, in the order of their triggers
  std::optional<Expressions> trial_; // in which all tasks are absent, for trying ties
  // By task, then by the other task, then by its way.
  std::vector<std::vector<std::pair<int, std::vector<std::optional<std::vector<int>>>>>> allowed_;
};

} // namespace csl::local
