// Finds what makes a schedule cost as much as it does, so that moves can aim at it.
#pragma once

#include "schedule/state.hpp"

namespace csl::schedule {

struct Culprit {
  enum Kind { kNone, kTooLate, kTooEarly, kTooShort, kLacksStock, kChoice, kVariable } kind = kNone;
  int subject = 0; // a task, or a variable
};

// A task on a critical path. It waits for the `blocker` on a resource, or else for an arc.
struct CriticalStep {
  int task;
  int blocker = -1;
  int machine = -1;
};

class Blame {
public:
  Blame(const State& state, Random& random) : state_(state), model_(state.model), random_(random) {}

  // A random one of the things that add to the cost. Broken rules come first.
  Culprit culprit();
  // The chain of waits that leads to a task that is too late, from that task backwards. It is
  // traced again after a few calls, and after `forget`.
  const std::vector<CriticalStep>& path();
  const std::vector<CriticalStep>& last_path() const { return path_; }
  // A step of the path that waits for a resource, or -1.
  int blocked_step();
  void forget() { uses_left_ = 0; }

  std::int64_t effort = 0;

private:
  Culprit for_penalty(int penalty);
  Culprit for_node(int node);
  Culprit for_hinges();
  Culprit for_finish();
  template <class Test> Culprit any_task(Culprit::Kind kind, Test test);
  void trace(int task);
  int holder_before(int task);

  const State& state_;
  const Model& model_;
  Random& random_;
  std::vector<CriticalStep> path_;
  std::vector<int> blocked_;
  int uses_left_ = 0;
};

} // namespace csl::schedule
