#include "schedule/screen.hpp"

namespace csl::schedule {
namespace {

constexpr int kMostScreenSinks = 64;

} // namespace

Screen::Screen(const State& state)
    : state_(state), model_(state.model), sinks_(model_.size, -1), slopes_(model_.size + 2) {
  const std::vector<Hinge>& hinges = model_.structure.hinges;
  is_suited_ = !model_.has_timeline() && model_.precedences.loose.empty() &&
               state.has_regular_costs() && (model_.structure.finish_weight > 0 || !hinges.empty());
  const auto is_tardiness = [&](const Hinge& x) {
    return is_end(x.point) && x.jump == 0 && model_.hinges[task_of(x.point)].size() == 1;
  };
  if (!is_suited_ || model_.structure.arcs.empty() || count(hinges) > kMostScreenSinks ||
      model_.horizon > kMostExactFloat || !std::ranges::all_of(hinges, is_tardiness))
    return;
  width_ = lanes_for(count(hinges));
  tails_.assign((model_.size + 2) * width_, Lanes{} + kNoPath);
  dues_ = weights_ = ends_ = std::vector<Lanes>(width_);
  for (int sink = 0; sink < count(hinges); ++sink) {
    sinks_[task_of(hinges[sink].point)] = sink;
    dues_[sink / kLanes][sink % kLanes] = static_cast<float>(hinges[sink].at);
    weights_[sink / kLanes][sink % kLanes] = static_cast<float>(hinges[sink].slope);
  }
}

void Screen::forget(int position) {
  valid_from_ = std::max(valid_from_, position + 1);
  is_stale_ = true;
}

double Screen::rise(std::span<const Link* const> old, std::span<const Link* const> order) {
  const Sequence& sequence = state_.sequence;
  const Timing& timing = state_.timing;
  const Link *before = &sequence.link(old.front()->previous),
             &after = sequence.link(old.back()->next);
  const int machine = after.machine;
  const bool has_finish = model_.structure.finish_weight > 0;
  const bool has_setups = model_.structure.resources[machine].has_setups();
  double rise = 0;
  Value free = timing.end(before->task), finish = 0;
  exits_.clear();
  for (const Link* link : order) {
    const int task = link->task;
    const Needs& needs = state_.assignment[task];
    const auto links = sequence.links_of(task);
    Value start = std::max(
        needs.release,
        has_setups ? free + sequence.setup_between(machine, before->setup_row, link->setup_row)
                   : free);
    for (const Arc& arc : model_.precedences.into[task])
      start = std::max(start, timing.times()[arc.origin] + arc.lag);
    if (links.size() > 1)
      for (const Link& other : links)
        if (&other != link) start = std::max(start, timing.end(other.previous_task) + other.setup);
    free = needs.breaks ? timing.stretch(task, start, 0) : start + needs.work;
    before = link;
    const Value old_start = timing.start(task), old_end = timing.end(task);
    for (const Hinge& hinge : model_.hinges[task])
      rise += is_end(hinge.point) ? hinge.cost(free) - hinge.cost(old_end)
                                  : hinge.cost(start) - hinge.cost(old_start);
    if (const Value deadline = model_.tasks[task].deadline; free > deadline)
      rise += state_.penalties.weight(kLateness) * static_cast<double>(free - deadline);
    if (has_finish)
      finish = std::max(finish, free + model_.structure.tasks[task].margin.value_or(kNever));
    for (const auto [origin, to, lag] : model_.precedences.out_of[task])
      exits_.push_back(
          {task_of(to), timing.times()[origin] + lag, (is_end(origin) ? free : start) + lag});
    if (links.size() > 1)
      for (const Link& other : links)
        if (&other != link && other.next_task != sequence.back())
          exits_.push_back({other.next_task, old_end, free});
  }
  if (after.task != sequence.back())
    exits_.push_back({after.task, timing.end(old.back()->task) + after.setup,
                      free + sequence.setup_between(machine, before->setup_row, after.setup_row)});
  effort += 1 + count(order) / 2;
  if (has_finish) {
    for (const Exit& exit : exits_)
      finish =
          std::max(finish, exit.now + state_.assignment[exit.task].work + timing.tail(exit.task));
    rise += model_.structure.finish_weight * static_cast<double>(finish - state_.finish());
  }
  if (model_.structure.hinges.empty()) return rise;
  if (width_ == 0) return rise + rise_by_slopes();
  update_tails(sequence.position(old.front()->task));
  return rise + rise_by_tails();
}

// A sink whose longest path does not leave the stretch can only get later.
double Screen::rise_by_tails() {
  Lanes total{};
  for (int lane = 0; lane < width_; ++lane) {
    Lanes old = Lanes{} + kNoPath, now = old;
    for (const Exit& exit : exits_) {
      const Lanes tail = row(exit.task)[lane];
      old = greater(old, tail + static_cast<float>(exit.old));
      now = greater(now, tail + static_cast<float>(exit.now));
    }
    const Lanes end = ends_[lane], due = dues_[lane];
    total +=
        weights_[lane] * (greater(due, old >= end ? now : greater(now, end)) - greater(due, end));
  }
  effort += width_ * (2 + count(exits_)) / 8;
  return sum_of(total);
}

void Screen::update_tails(int first) {
  const Sequence& sequence = state_.sequence;
  const Timing& timing = state_.timing;
  if (std::exchange(is_stale_, false))
    for (int sink = 0; sink < count(model_.structure.hinges); ++sink)
      ends_[sink / kLanes][sink % kLanes] =
          static_cast<float>(timing.times()[model_.structure.hinges[sink].point]);
  effort += std::max(0, valid_from_ - first) * (4 + width_) / 12;
  while (valid_from_ > first + 1) {
    const int task = sequence.list()[--valid_from_];
    const auto work = static_cast<float>(state_.assignment[task].work);
    Lanes* const own = row(task);
    std::fill_n(own, width_, Lanes{} + kNoPath);
    if (!state_.assignment[task].is_present) continue;
    const auto take = [&](int next, float gap) {
      const Lanes* const tail = row(next);
      for (int lane = 0; lane < width_; ++lane) own[lane] = greater(own[lane], tail[lane] + gap);
    };
    for (const auto [origin, to, lag] : model_.precedences.out_of[task])
      take(task_of(to), static_cast<float>(lag) + (is_end(origin) ? work : 0));
    for (const Link& link : sequence.links_of(task))
      take(link.next_task, work + static_cast<float>(sequence.link(link.next).setup));
    if (const int sink = sinks_[task]; sink >= 0) own[sink / kLanes][sink % kLanes] = work;
  }
}

double Screen::rise_by_slopes() {
  if (std::exchange(is_stale_, false)) update_slopes();
  double rise = 0;
  for (const auto [task, old, now] : exits_) {
    const Value start = state_.timing.start(task);
    // A task that was waiting for something else cannot start any earlier.
    const bool was_waiting = old >= start || state_.assignment[task].breaks;
    rise += slopes_[task] * static_cast<double>(now > start   ? now - start
                                                : was_waiting ? std::min<Value>(0, now - old)
                                                              : 0);
  }
  return rise;
}

// Each task hands its slope back to the one that it waits for.
void Screen::update_slopes() {
  const Sequence& sequence = state_.sequence;
  const Timing& timing = state_.timing;
  std::ranges::fill(slopes_, 0);
  for (auto task = sequence.list().rbegin(); task != sequence.list().rend(); ++task) {
    double& slope = slopes_[*task];
    for (const Hinge& hinge : model_.hinges[*task])
      if (static_cast<double>(timing.times()[hinge.point]) > hinge.at) slope += hinge.slope;
    if (slope == 0) continue;
    Value ready = state_.assignment[*task].release - 1;
    int cause = sequence.front();
    for (const Arc& arc : model_.precedences.into[*task])
      if (const Value time = timing.times()[arc.origin] + arc.lag; time > ready)
        ready = time, cause = task_of(arc.origin);
    for (const Link& link : sequence.links_of(*task))
      if (const Value time = timing.end(link.previous_task) + link.setup; time > ready)
        ready = time, cause = link.previous_task;
    slopes_[cause] += slope;
  }
  effort += model_.size / 2;
}

} // namespace csl::schedule
