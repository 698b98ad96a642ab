#include "schedule/blame.hpp"

namespace csl::schedule {
namespace {

constexpr int kUsesOfPath = 12;
constexpr int kMostHingeDraws = 30;
// How far back in the list to look for the task that held a resource.
constexpr int kMostLookBack = 200;
// On a long path, only the steps nearest the cost are traced, unless the cost is the finish.
constexpr int kLongestPath = 100;

} // namespace

template <class Test> Culprit Blame::any_task(Culprit::Kind kind, Test test) {
  const int first = random_.below(model_.size);
  for (int i = 0; i < model_.size; ++i)
    if (const int task = first + i - (first + i < model_.size ? 0 : model_.size); test(task)) {
      effort += i / 4;
      return {kind, task};
    }
  effort += model_.size / 4;
  return {};
}

Culprit Blame::culprit() {
  const Structure& structure = model_.structure;
  if (!state_.is_feasible() && random_.chance(0.7))
    return for_penalty(random_.pick(state_.penalties.broken()));
  const bool has_finish = structure.finish_weight > 0, has_hinges = !structure.hinges.empty();
  if (structure.residual && random_.chance(has_finish || has_hinges ? 0.2 : 1))
    return for_node(*structure.residual);
  const double hinges = std::abs(state_.timing.totals().hinges),
               finish = structure.finish_weight * static_cast<double>(state_.finish());
  if (has_hinges && (!has_finish || random_.chance(std::max(0.1, hinges / (1 + hinges + finish)))))
    return for_hinges();
  return has_finish ? for_finish() : Culprit{};
}

Culprit Blame::for_penalty(int penalty) {
  const Timing& timing = state_.timing;
  if (penalty >= state_.first_rule())
    return for_node(model_.structure.rules[penalty - state_.first_rule()]);
  switch (penalty) {
  case kLateness:
    return any_task(Culprit::kTooLate, [&](int task) { return timing.lateness(task) > 0; });
  case kLagExcess:
    return any_task(Culprit::kTooLate, [&](int task) {
      return std::ranges::any_of(model_.precedences.loose_out_of[task], [&](const Arc& arc) {
        return timing.times()[arc.to] != kNever &&
               timing.times()[arc.origin] + arc.lag > timing.times()[arc.to];
      });
    });
  case kOverload:
    return any_task(Culprit::kChoice, [&](int task) { return state_.assignment[task].overload; });
  case kShortage:
    return any_task(Culprit::kLacksStock, [&](int task) { return timing.shortage(task) > 0; });
  default: return {Culprit::kChoice, random_.below(model_.size)};
  }
}

Culprit Blame::for_node(int root) {
  const auto [leaf, wants_less] = state_.expressions.blame(root, random_);
  effort += 4;
  if (leaf < 0) return {};
  const Node& node = model_.structure.nodes[leaf];
  if (node.reads_resource() && node.operation != Operator::kNeighbour) {
    const std::span<const int> users = model_.users[node.subject()];
    return users.empty() ? Culprit{}
                         : Culprit{Culprit::kChoice, users[random_.below(count(users))]};
  }
  switch (node.operation) {
  case Operator::kNeighbour:
  case Operator::kAccrued:
  case Operator::kTogether: {
    const bool is_second = node.operation == Operator::kNeighbour ||
                           (node.operation == Operator::kTogether && random_.chance(0.5));
    return {random_.chance(0.5) ? Culprit::kTooLate : Culprit::kTooEarly, node.index(is_second)};
  }
  case Operator::kVariable: return {Culprit::kVariable, node.subject()};
  case Operator::kPoint:
    return {wants_less ? Culprit::kTooLate : Culprit::kTooEarly, task_of(node.subject())};
  case Operator::kWork:
    return {random_.chance(0.5) ? Culprit::kTooShort : Culprit::kChoice, node.subject()};
  default: return {Culprit::kChoice, node.subject()};
  }
}

Culprit Blame::for_hinges() {
  for (int draws = 0; draws < kMostHingeDraws; ++draws) {
    const Hinge& hinge = random_.pick(model_.structure.hinges);
    const Value time = state_.timing.times()[hinge.point];
    const bool is_reward = hinge.slope + hinge.jump < 0;
    if (time == kNever || (!is_reward && hinge.cost(time) == 0)) continue;
    const bool is_late = (hinge.direction > 0) != is_reward;
    return {is_late ? Culprit::kTooLate : Culprit::kTooEarly, task_of(hinge.point)};
  }
  return any_task(Culprit::kTooLate, [&](int task) { return state_.timing.hinge_cost(task) > 0; });
}

Culprit Blame::for_finish() {
  Culprit found;
  int ties = 0;
  for (const int task : model_.finishers)
    if (state_.timing.end(task) + *model_.structure.tasks[task].margin == state_.finish() &&
        random_.below(++ties) == 0)
      found = {Culprit::kTooLate, task};
  effort += count(model_.finishers) / 8;
  return found;
}

const std::vector<CriticalStep>& Blame::path() {
  if (uses_left_-- > 0) return path_;
  path_.clear();
  blocked_.clear();
  if (const Culprit found = culprit(); found.kind == Culprit::kTooLate) trace(found.subject);
  uses_left_ = std::min(kUsesOfPath, count(path_));
  return path_;
}

int Blame::blocked_step() {
  path();
  return blocked_.empty() ? -1 : random_.pick(blocked_);
}

void Blame::trace(int task) {
  const Timing& timing = state_.timing;
  const int longest = model_.structure.finish_weight > 0 ? model_.size : kLongestPath;
  while (task >= 0 && state_.assignment[task].is_present && count(path_) < longest) {
    CriticalStep step{task};
    Value ready = state_.assignment[task].release - 1;
    int cause = -1;
    const auto is_binding = [&](Value time) {
      return time > ready || (time == ready && cause >= 0 && random_.chance(0.5));
    };
    for (const Arc& arc : model_.precedences.into[task])
      if (const Value time = timing.times()[arc.origin] + arc.lag; is_binding(time))
        ready = time, cause = task_of(arc.origin);
    for (const Link& link : state_.sequence.links_of(task))
      if (const Value time = timing.end(link.previous_task) + link.setup;
          link.previous_task < model_.size && is_binding(time))
        ready = time, cause = link.previous_task, step = {task, cause, link.machine};
    if (ready < timing.start(task) && !state_.assignment[task].is_plain) {
      if (const int holder = holder_before(task); holder >= 0)
        cause = holder, step = {task, holder};
      else if (timing.raiser(task) >= 0)
        cause = timing.raiser(task), step = {task};
    }
    if (step.blocker >= 0) blocked_.push_back(count(path_));
    path_.push_back(step);
    // A task that is held open ends when the one that holds it starts.
    const bool is_held = step.blocker >= 0 && timing.raiser(cause) >= 0 &&
                         timing.start(timing.raiser(cause)) == timing.end(cause);
    task = is_held && random_.chance(0.8) ? timing.raiser(cause) : cause;
  }
  effort += 2 * count(path_);
}

// A random one of the tasks on the timeline that end just as this one starts.
int Blame::holder_before(int task) {
  if (!state_.assignment[task].is_on_timeline) return -1;
  const int position = state_.sequence.position(task);
  int holder = -1, ties = 0, place = position - 1;
  for (int last = std::max(0, position - kMostLookBack); place >= last; --place) {
    const int other = state_.sequence.list()[place];
    if (state_.timing.end(other) != state_.timing.start(task) ||
        !state_.assignment[other].is_on_timeline)
      continue;
    if (random_.below(++ties) == 0) holder = other;
    last = std::max(last, place - 8);
  }
  effort += (position - place) / 6;
  return holder;
}

} // namespace csl::schedule
