// A planning task in time. It means what its twin in csl/model/timed.py means.
#pragma once

#include <algorithm>
#include <array>

#include "planning/task.hpp"

namespace csl::planning {

struct Access {
  int lock;
  bool writes;
  Value begins, ends;
};

struct Opening {
  Value from, to;
};

struct Demand {
  int resource;
  Value amount;
};

struct Timing {
  Value duration;
  std::vector<Access> accesses;
  std::vector<Opening> openings; // by their starts
  std::vector<std::vector<Demand>> modes;
};

// An amount that holds from `from` until the next one.
struct Level {
  Value from, amount;
};

// The greatest of some linear functions of the makespan and the cost.
struct Criterion {
  struct Piece {
    Value per_time, per_cost, constant;
  };
  std::vector<Piece> pieces;

  template <class Number> Number at(Number makespan, Number cost) const {
    auto most = static_cast<Number>(pieces.empty() ? 0 : -kInfinity);
    for (const auto [per_time, per_cost, constant] : pieces)
      most = std::max<Number>(most, per_time * makespan + per_cost * cost + constant);
    return most;
  }
  Value most_of(Value Piece::* weight) const {
    return pieces.empty() ? 0 : std::ranges::max(pieces, {}, weight).*weight;
  }
};

struct TimedStep {
  int op, mode;
  Value start;
};

using TimedPlan = std::vector<TimedStep>;
using Score = std::array<Value, 2>; // compared in turn
constexpr Score kNoScore{kInfinity, kInfinity};

struct TimedTask {
  Task task;
  std::vector<Timing> timings;
  std::vector<std::vector<Level>> capacities;
  std::array<Criterion, 2> objectives;
  Criterion excess; // over the bounds, which a plan keeps if this is at most 0
  int locks;
  int most_steps;

  Value end_of(const TimedStep& step) const { return step.start + timings[step.op].duration; }
  Score score_at(Value makespan, Value cost) const {
    return {objectives[0].at(makespan, cost), objectives[1].at(makespan, cost)};
  }
};

} // namespace csl::planning
