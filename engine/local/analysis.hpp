// What reinsertion works out once from a structure: how each task, resource and expression bears on
// the cost.
#pragma once

#include "schedule/model.hpp"

namespace csl::local {

using schedule::Arc;
using schedule::end_of;
using schedule::Hinge;
using schedule::is_end;
using schedule::Model;
using schedule::Node;
using schedule::Operator;
using schedule::Rows;
using schedule::start_of;
using schedule::task_of;

// A rule that is broken by less is taken to be kept.
constexpr double kNearlyKept = 1e-7;

// The most pressing cost that a delay to a task can reach along arcs.
struct Urgency {
  int sink = -1; // the task that has this cost, or -1
  Value tail = 0; // the least time from the task's end to the sink's
  double due = 0; // the task's latest end at which the sink need cost nothing
  double slope = 0; // once all its costs are rising
  double target = 0; // the end to aim at: a mean of its costs' due dates, by their slopes
};

// A tariff that the objective charges for a task's work.
struct Rate {
  const Tariff* tariff;
  double weight;
};

struct TaskTraits {
  Value latest_start = 0, deadline = 0; // given those of the tasks that must follow it
  Urgency urgency;
  std::vector<Rate> rates;
  double least_rate = 0; // that they can charge together for a unit of work
  bool has_rewards = false; // one of its hinges can be negative
  std::vector<int> limits_given; // ascending: those of the stocks that it may give to
  double bulk = 0; // the most that it takes of a limited sum, a stock or a shared resource
  int rank = 0; // in an order that respects the forward arcs, and is otherwise by urgency
  int first_slot = 0; // it has a slot for each machine that it may hold at once
  int bundle = -1, stage = -1;
  bool is_finisher = false;
  // It is best done just in time for its successors, for its own sake or for a predecessor's.
  bool is_feeder = false;
  bool has_opaque_delay_cost = false;
  bool is_priced = false; // it has a hinge, or is a finisher
  bool has_opaque_times = false; // an opaque node reads them
  bool has_public_times = false; // the objective or a rule that is not local does so
  bool may_gain = false; // choosing one of its ways may lower an opaque cost
  bool has_varying_needs = false; // a duration, an amount or its family depends on a decision
};

// A *machine* keeps its tasks in order. Any other resource that can run short has a profile.
struct ResourceTraits {
  bool is_machine = false, has_profile = false, may_close = false;
  bool is_intricate = false; // tasks share it, or its changeovers are work
  bool has_opaque_sums = false; // an opaque node reads its changeovers or its busy time
  Value peak = 0;
  const Value* setups_by_next = nullptr; // its table of setups, transposed
  double time_weight = 0, cost_weight = 0, busy_weight = 0; // in the objective
};

// A node is *opaque* if it bears on a rule, or on the objective by more than a fixed weight. What a
// change to it costs is known only by trying it.
//
// A rule is *local* if it reads only a few tasks. It is left aside while one of those has no place.
class Analysis {
public:
  explicit Analysis(const Model& given);

  const Model& model;
  std::vector<TaskTraits> tasks;
  std::vector<ResourceTraits> resources;
  std::vector<double> weights; // by node: its weight in the objective, as far as sums show it
  std::vector<char> is_opaque, is_in_tie; // by node
  Rows<int> rules_at; // by node: the rules that it is the violation of
  Rows<int> local_rules; // by task
  Rows<int> rule_tasks; // by rule: the tasks of a local one
  // By task: the rules that read only its choices and those of one other task.
  Rows<int> ties;
  Rows<int> way_rules; // by task: those that read only its own choices, and so rule out some ways
  Rows<int> variable_rules; // by variable: the local ones
  // A variable is a task's *own* if that task is in all of its local rules, as a ship's place at a
  // quay is. It is chosen afresh when the task is put back.
  Rows<int> own_variables; // by task
  Rows<int> owners; // by variable
  Rows<int> suppliers; // by limit: the optional tasks with no arcs that give to it
  Rows<int> cycles; // the tasks of each strongly connected component, in order
  // By stock: whether every task that changes it holds one and the same machine meanwhile.
  std::vector<char> follows_machine;
  std::vector<int> tasks_with_varying_needs, resources_with_varying_capacity;
  int slots = 0;
  int scarce_resources = 1;
  // The cost of a broken rule of weight 1, which no gain in the objective makes up for.
  double fault_price = 1;
  // Whether placing one more task can only raise the cost.
  bool has_rising_costs = true;
  bool may_refuse_pushes = false; // some task has an arc, or a deadline of its own
  bool has_short_pauses = false; // some task pauses when a resource is short
  bool has_paced_turns = false; // some resource that takes turns has a speed
  bool has_feeders = false;
  bool has_only_finish = false; // in its objective

  // Whether one of the tasks may give to the limit of a stock.
  bool is_given_back(int limit, std::span<const int> others) const;

private:
  void classify_resources();
  void classify_tasks();
  void find_weights();
  void find_rule_scopes();
  void find_owners();
  void find_opaque_nodes();
  Urgency own_urgency(int task, Value earliest_start) const;
  void find_urgencies();
  void find_feeders();
  void find_stock_machines();
  const Value* transposed(const schedule::Tables& tables);

  std::map<const schedule::Tables*, Values> transposed_;
};

} // namespace csl::local
