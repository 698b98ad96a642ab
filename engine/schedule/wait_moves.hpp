// Moves that let a task start later, or work longer, than it has to. Each edits the state, or
// returns false.
#pragma once

#include "schedule/blame.hpp"

namespace csl::schedule {

class WaitMoves {
public:
  WaitMoves(State& state, Random& random);

  // Whether any task may gain by them.
  bool apply() const { return !waiters_.empty(); }
  bool retime_any();
  // Mends a task that is too early, too late or too short.
  bool retime(int task, Culprit::Kind kind);

private:
  State& state_;
  const Model& model_;
  Random& random_;
  std::vector<int> waiters_;
};

} // namespace csl::schedule
