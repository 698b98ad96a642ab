// Overload checking, edge finding, detectable precedences and not-first on one machine
// (Carlier and Pinson 1989; Vilím 2004). It raises starts; its twin on mirrored intervals lowers
// ends. The rules are quadratic scans of sorted arrays, run on each cluster of overlapping windows.
#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

class DisjunctivePropagator final : public Propagator {
public:
  DisjunctivePropagator(Trail& trail, std::vector<Interval> intervals, bool has_orders);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return Cost::kDear; }
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  enum Rule : Value { kOverload, kEdge, kPrecedences, kNotFirst };

  struct Task {
    Value est, size, lct, lst;
    Value due; // `lct` if it is present, or else never
    int index;
    bool is_present;
  };
  using Tasks = std::span<const Task>;

  bool run_rules();
  bool propagate_cluster(Tasks tasks);
  static bool may_find_edges(Tasks tasks, Value deadline);
  bool find_edges(Tasks tasks, Value deadline);
  bool detect_precedences(Tasks tasks);
  bool rule_out_first(Tasks tasks);
  bool raise(const Task& task, Value start, Rule rule, Value a, Value b, Value c);

  Value size_before(int index, EventId moment) const;
  Value gather(int except, Value from, Value until, EventId moment) const;
  void cite(int index, EventId moment, Lits& out) const;
  void explain_edge(int index, Value start, const Value* window, EventId moment, Lits& out) const;
  void explain_precedences(int index, Value start, Value from, EventId moment, Lits& out) const;
  void explain_not_first(int index, Value start, Value until, EventId moment, Lits& out) const;

  std::vector<Interval> intervals_;
  bool has_orders_;
  int runs_in_vain_ = 0, runs_to_skip_ = 0;
  std::vector<Task> by_est_;
  std::vector<Task> cluster_;
  std::vector<Task> by_lct_;
  mutable std::vector<int> members_;
};

} // namespace csl
