// A structure's arcs, parted into those that a list of tasks can respect and the rest.
#pragma once

#include "schedule/rows.hpp"
#include "schedule/structure.hpp"

namespace csl::schedule {

// A *forward* arc keeps its target from starting before its origin, and they form no cycle, so one
// pass along a list honours them all. The others are *loose*: greatest lags, and arcs into an end.
//
// A *unit* is what moves through a list as one: a bundle, or a task that is in none.
class Precedences {
public:
  // `shortest` has each task's least duration.
  Precedences(const Structure& structure, const Values& shortest);

  Rows<Arc> into, out_of; // forward arcs, by task
  Rows<Arc> loose_into, loose_out_of;
  std::vector<Arc> loose;

  Rows<int> units; // each in an order that respects its arcs
  std::vector<int> unit_of;
  Rows<int> jobs; // the tasks that arcs connect, likewise in order
  std::vector<int> job_of;
  // By task: its strongly connected component under all arcs. No arc leads to a lower one.
  std::vector<int> cycle_of;
  std::vector<int> order; // of all tasks

  // A list that keeps the forward arcs and the units, and otherwise takes the lowest key first.
  std::vector<int> list_by(const std::vector<double>& keys) const;

private:
  void classify(const Structure& structure, const Values& shortest);
  void group_units(const Structure& structure);
  void group_jobs(const Structure& structure);
  void group_cycles(const Structure& structure);
};

} // namespace csl::schedule
