#include "schedule/order_moves.hpp"

#include <algorithm>

namespace csl::schedule {
namespace {

constexpr int kMostPassed = 127;
constexpr int kLongestRun = 15;
constexpr int kLongestJob = 40;

} // namespace

int OrderMoves::any_task() {
  const int task = random_.below(model_.size);
  return state_.assignment[task].is_present ? task : random_.below(model_.size);
}

const Link* OrderMoves::any_link(int task) {
  const auto links = sequence_.links_of(task);
  return links.empty() ? nullptr : &links[links.size() == 1 ? 0 : random_.below(count(links))];
}

int OrderMoves::along(const Link& link, bool goes_earlier, int steps) const {
  const Link* at = &link;
  sequence_.effort += steps / 4;
  for (; steps > 0; --steps) {
    const Link& next = sequence_.link(goes_earlier ? at->previous : at->next);
    if (next.task >= model_.size) break;
    at = &next;
  }
  return at->task;
}

bool OrderMoves::shift_past(int task, int other) {
  const int before = sequence_.position(task);
  sequence_.shift(task, sequence_.position(other));
  return sequence_.position(task) != before;
}

bool OrderMoves::shift_by(int task, bool goes_earlier) {
  const Link* link = any_link(task);
  if (link && !(state_.assignment[task].is_on_timeline && random_.chance(0.5))) {
    const int most = std::min(kMostPassed, model_.resources[link->machine].users);
    return shift_past(task, along(*link, goes_earlier, draw_distance(most, random_)));
  }
  if (!state_.assignment[task].is_on_timeline) return false;
  const auto [first, last] = sequence_.window(task);
  const int position = sequence_.position(task);
  // It mostly stays between its neighbours by arcs, and at times carries them along.
  const int room = random_.chance(0.15) ? (goes_earlier ? position : model_.size - 1 - position)
                                        : (goes_earlier ? position - first : last - position);
  if (room == 0) return false;
  const int distance = 1 + random_.below(std::min(room, 8 * draw_distance(16, random_)));
  return shift_past(task, sequence_.list()[position + (goes_earlier ? -distance : distance)]);
}

bool OrderMoves::shift_any() { return shift_by(any_task(), random_.chance(0.5)); }

bool OrderMoves::postpone(int task) {
  const int position = sequence_.position(task), room = model_.size - 1 - position;
  return room > 0 && model_.structure.bundles.empty() &&
         shift_past(task, sequence_.list()[position + draw_distance(room, random_)]);
}

bool OrderMoves::advance_critical() {
  const int step = blame_.blocked_step();
  return step >= 0 && shift_by(blame_.last_path()[step].task, true);
}

bool OrderMoves::shift_critical() {
  int first = blame_.blocked_step();
  if (first < 0) return false;
  const std::vector<CriticalStep>& path = blame_.last_path();
  const int machine = path[first].machine;
  // The path runs backwards in time. The block is the stretch of it on one machine.
  int last = first;
  const bool grows_earlier = random_.chance(0.5);
  const auto is_in_block = [&](int step) {
    return machine >= 0 && step >= 0 && step < count(path) && path[step].machine == machine;
  };
  for (int left = random_.chance(0.4) ? kMostPassed : draw_distance(7, random_) - 1;
       left > 0 && is_in_block(grows_earlier ? last + 1 : first - 1); --left)
    grows_earlier ? ++last : --first;
  const int later = path[first].task, earlier = path[last].blocker;
  return random_.chance(0.5) ? shift_past(later, earlier) : shift_past(earlier, later);
}

bool OrderMoves::swap() {
  int later = any_task(), earlier = later;
  if (const Link* link = any_link(later)) {
    const int most = std::min(kMostPassed, model_.resources[link->machine].users);
    earlier = along(*link, true, 1 + draw_distance(most, random_));
  } else if (state_.assignment[later].is_on_timeline) {
    const int first = sequence_.window(later).first, position = sequence_.position(later);
    if (first == position) return false;
    earlier = sequence_.list()[position - 1 - random_.below(std::min(position - first, 32))];
  }
  if (earlier == later) return false;
  const int place = sequence_.position(later);
  shift_past(later, earlier);
  sequence_.shift(earlier, place);
  return true;
}

bool OrderMoves::shift_run() {
  const Link* link = any_link(any_task());
  if (!link) return false;
  const bool goes_earlier = random_.chance(0.5);
  const int most = std::min(kMostPassed, model_.resources[link->machine].users);
  const int target = along(*link, goes_earlier, draw_distance(most, random_));
  run_.clear();
  for (int left = 1 + draw_distance(kLongestRun, random_); left > 0 && link->task < model_.size;
       --left, link = &sequence_.link(goes_earlier ? link->next : link->previous))
    run_.push_back(link->task);
  if (run_.size() < 2 || target == run_[0]) return false;
  const int near = sequence_.position(run_[0]), far = sequence_.position(run_.back()),
            goal = sequence_.position(target);
  if (std::abs(far - near) == count(run_) - 1)
    return goes_earlier ? sequence_.rotate(goal, near, far + 1)
                        : sequence_.rotate(far, near + 1, goal + 1);
  for (const int task : run_)
    if ((sequence_.position(target) < sequence_.position(task)) == goes_earlier)
      shift_past(task, target);
  return true;
}

bool OrderMoves::shift_job() {
  const std::vector<CriticalStep>& path = blame_.path();
  const bool is_critical = !path.empty() && random_.chance(0.7);
  const int seed = is_critical ? random_.pick(path).task : any_task();
  auto job = model_.precedences.jobs[model_.precedences.job_of[seed]];
  if (job.size() < 2 || job.size() > kLongestJob) return false;
  // Often only the steps up to the seed, or from it on, move.
  const bool goes_earlier = random_.chance(0.5);
  if (const auto at = std::ranges::find(job, seed); random_.chance(0.5))
    job = random_.chance(0.5) ? std::span(job.begin(), at + 1) : std::span(at, job.end());
  const int distance = draw_distance(std::min(model_.size / 2, 1000), random_);
  for (int i = 0; i < count(job); ++i) {
    const int task = job[goes_earlier ? i : count(job) - 1 - i];
    const auto [first, last] = sequence_.window(task);
    const int wanted = sequence_.position(task) + (goes_earlier ? -distance : distance);
    sequence_.shift(task, std::clamp(wanted, first, last));
  }
  return sequence_.last_changed() >= 0;
}

bool OrderMoves::swap_jobs() {
  const Precedences& arcs = model_.precedences;
  const int task = any_task();
  const Link* link = any_link(task);
  if (!link) return false;
  const int other = along(*link, true, draw_distance(7, random_));
  const auto later = arcs.jobs[arcs.job_of[task]], earlier = arcs.jobs[arcs.job_of[other]];
  if (later.data() == earlier.data() || later.size() < 2 ||
      std::max(later.size(), earlier.size()) > kLongestJob)
    return false;
  // The later job overtakes the other wherever it follows it closely on a machine.
  for (const int step : later)
    for (const Link& own : sequence_.links_of(step)) {
      const Link* at = &own;
      for (int left = 3; left > 0 && at->previous_task < model_.size; --left) {
        at = &sequence_.link(at->previous);
        if (arcs.job_of[at->task] != arcs.job_of[other]) continue;
        shift_past(step, at->task);
        break;
      }
    }
  return sequence_.last_changed() >= 0;
}

std::pair<int, int> OrderMoves::unit_around(int position) const {
  const Precedences& arcs = model_.precedences;
  const auto unit = arcs.units[arcs.unit_of[sequence_.list()[position]]];
  return {sequence_.position(unit.front()), sequence_.position(unit.back()) + 1};
}

// From one boundary between units to another.
int OrderMoves::units_away(int position, bool goes_earlier, int units) const {
  for (; units > 0 && position != (goes_earlier ? 0 : model_.size); --units)
    position = goes_earlier ? unit_around(position - 1).first : unit_around(position).second;
  return position;
}

bool OrderMoves::shift_unit() {
  const auto [first, end] = unit_around(random_.below(model_.size));
  const bool goes_earlier = random_.chance(0.5);
  const int units = draw_distance(std::min(kMostPassed, model_.precedences.units.size()), random_);
  const int goal = units_away(goes_earlier ? first : end, goes_earlier, units);
  return goes_earlier ? goal < first && sequence_.rotate(goal, first, end)
                      : goal > end && sequence_.rotate(first, end, goal);
}

bool OrderMoves::swap_units() {
  const auto [first, middle] = unit_around(random_.below(model_.size));
  const int units = draw_distance(std::min(kMostPassed, model_.precedences.units.size()), random_);
  const int second = units_away(middle, false, units);
  if (second == model_.size) return false;
  const int end = unit_around(second).second, moved = end - second;
  return sequence_.rotate(first, second, end) &&
         sequence_.rotate(first + moved, middle + moved, end);
}

} // namespace csl::schedule
