// Recovers tasks from a problem: the intervals that share a start variable.
#pragma once

#include "model/problem.hpp"

namespace csl {

struct Visit {
  Interval interval;
  int machine; // a position in the problem's disjunctives, or kNoMachine
  int position; // among that machine's intervals

  static constexpr int kNoMachine = -1;
};

struct Task {
  Var start;
  std::vector<Visit> visits;
};

std::vector<Task> tasks_of(const Problem& problem);

} // namespace csl
