#include "schedule/wait_moves.hpp"

namespace csl::schedule {
namespace {

constexpr int kMostPassedByWait = 300; // positions in the list

} // namespace

WaitMoves::WaitMoves(State& state, Random& random)
    : state_(state), model_(state.model), random_(random) {
  for (int task = 0; task < model_.size; ++task)
    if (model_.tasks[task].may_wait || model_.tasks[task].may_stretch) waiters_.push_back(task);
}

bool WaitMoves::retime_any() {
  constexpr Culprit::Kind kKinds[] = {Culprit::kTooEarly, Culprit::kTooLate, Culprit::kTooShort};
  const int task = random_.pick(waiters_);
  return retime(task, kKinds[random_.below(model_.tasks[task].may_stretch ? 3 : 2)]);
}

bool WaitMoves::retime(int task, Culprit::Kind kind) {
  const TaskFacts& facts = model_.tasks[task];
  const Needs& needs = state_.assignment[task];
  if (!needs.is_present) return false;
  const Timing& timing = state_.timing;
  const auto widest = static_cast<int>(std::min<Value>(facts.deadline - facts.release, 1 << 30));
  const Value step = random_.distance(widest);
  if (kind == Culprit::kTooShort) {
    if (!facts.may_stretch) return false;
    state_.decide(task, kStretch, needs.work + (random_.chance(0.5) ? step : -step));
    return true;
  }
  if (!facts.may_wait) return false;
  Value start = timing.start(task) + (kind == Culprit::kTooEarly ? step : -step);
  if (const auto hinges = model_.hinges[task]; !hinges.empty() && random_.chance(0.3)) {
    const Hinge& hinge = hinges[random_.below(count(hinges))];
    const auto at = static_cast<Value>(std::clamp<double>(hinge.at, 0, kMaxValue));
    start = timing.start(task) + at - timing.times()[hinge.point];
  }
  start = std::clamp(start, facts.release, facts.latest_start);
  if (start == needs.release) return false;
  // Its place in the list may follow, or it would drag its neighbours along.
  const std::vector<int>& list = state_.sequence.list();
  int position = state_.sequence.position(task);
  if (model_.structure.bundles.empty() && random_.chance(0.6)) {
    const int first = std::max(0, position - kMostPassedByWait),
              last = std::min(model_.size - 1, position + kMostPassedByWait);
    if (start > timing.start(task))
      while (position < last && timing.start(list[position + 1]) < start) ++position;
    else
      while (position > first && timing.start(list[position - 1]) >= start) --position;
    state_.sequence.shift(task, position);
  }
  state_.decide(task, kWait, start);
  return true;
}

} // namespace csl::schedule
