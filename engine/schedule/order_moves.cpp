#include "schedule/order_moves.hpp"

#include <algorithm>

namespace csl::schedule {
namespace {

constexpr int kMostPassed = 127;
constexpr int kMostInRun = 15;
constexpr int kLongestJob = 40;
// For cutting a machine's sequence by its setups.
constexpr int kShortestCutStretch = 10, kMostCutDraws = 15, kShortRun = 8;
constexpr double kBetterCutChance = 0.7;

} // namespace

int OrderMoves::any_task() {
  const int task = random_.below(model_.size);
  return state_.assignment[task].is_present ? task : random_.below(model_.size);
}

const Link* OrderMoves::any_link(int task) {
  const auto links = sequence_.links_of(task);
  return links.empty() ? nullptr : &links[links.size() == 1 ? 0 : random_.below(count(links))];
}

void OrderMoves::gather(const Link& link, bool goes_earlier, int neighbours) {
  stretch_.assign(1, &link);
  for (const Link* at = &link; neighbours > 0; --neighbours) {
    at = &sequence_.link(goes_earlier ? at->previous : at->next);
    if (at->task >= model_.size) break;
    stretch_.push_back(at);
  }
  if (goes_earlier) std::ranges::reverse(stretch_);
  sequence_.effort += count(stretch_) / 8;
}

int OrderMoves::draw_passed(const Link& link) {
  return random_.distance(std::min(kMostPassed, model_.resources[link.machine].users));
}

bool OrderMoves::passes_screen() {
  return !screen_.applies() || screen_.rise(stretch_, order_) <= allowance;
}

bool OrderMoves::exchange(int leading) {
  const int size = count(stretch_), trailing = size - leading;
  if (leading <= 0 || trailing <= 0) return false;
  order_.resize(size);
  std::ranges::rotate_copy(stretch_, stretch_.begin() + leading, order_.begin());
  if (!passes_screen()) return false;
  const int first = stretch_.front()->task, last = stretch_.back()->task;
  if (const int position = sequence_.position(first);
      size > 2 && sequence_.position(last) - position == size - 1)
    return sequence_.rotate(position, position + leading, position + size);
  // The shorter part passes the longer.
  const bool goes_earlier = trailing == leading ? random_.chance(0.5) : trailing < leading;
  run_.clear();
  for (int i = 0; i < std::min(leading, trailing); ++i)
    run_.push_back(stretch_[goes_earlier ? leading + i : leading - 1 - i]->task);
  const int target = goes_earlier ? first : last;
  bool has_moved = false;
  for (const int task : run_)
    if ((sequence_.position(target) < sequence_.position(task)) == goes_earlier)
      has_moved |= shift_past(task, target);
  return has_moved;
}

bool OrderMoves::shift_past(int task, int other) {
  const int before = sequence_.position(task);
  sequence_.shift(task, sequence_.position(other));
  return sequence_.position(task) != before;
}

bool OrderMoves::shift_by(int task, bool goes_earlier) {
  const Link* link = any_link(task);
  if (link && !(state_.assignment[task].is_on_timeline && random_.chance(0.5))) {
    gather(*link, goes_earlier, draw_passed(*link));
    return exchange(goes_earlier ? count(stretch_) - 1 : 1);
  }
  if (!state_.assignment[task].is_on_timeline) return false;
  const auto [first, last] = sequence_.window(task);
  const int position = sequence_.position(task);
  // It mostly stays between its neighbours by arcs, and at times carries them along.
  const int room = random_.chance(0.15) ? (goes_earlier ? position : model_.size - 1 - position)
                                        : (goes_earlier ? position - first : last - position);
  if (room == 0) return false;
  const int distance = 1 + random_.below(std::min(room, 8 * random_.distance(16)));
  return shift_past(task, sequence_.list()[position + (goes_earlier ? -distance : distance)]);
}

bool OrderMoves::shift_any() { return shift_by(any_task(), random_.chance(0.5)); }

bool OrderMoves::postpone(int task) {
  const int position = sequence_.position(task), room = model_.size - 1 - position;
  return room > 0 && model_.structure.bundles.empty() &&
         shift_past(task, sequence_.list()[position + random_.distance(room)]);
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
  for (int left = random_.chance(0.4) ? kMostPassed : random_.distance(7) - 1;
       left > 0 && is_in_block(grows_earlier ? last + 1 : first - 1); --left)
    grows_earlier ? ++last : --first;
  const int later = path[first].task, earlier = path[last].blocker;
  if (machine < 0)
    return random_.chance(0.5) ? shift_past(later, earlier) : shift_past(earlier, later);
  const auto links = sequence_.links_of(later);
  gather(*std::ranges::find(links, machine, &Link::machine), true, last - first + 1);
  return exchange(random_.chance(0.5) ? count(stretch_) - 1 : 1);
}

bool OrderMoves::swap() {
  int later = any_task(), earlier = later;
  if (const Link* link = any_link(later)) {
    gather(*link, true, 1 + draw_passed(*link));
    order_ = stretch_;
    std::swap(order_.front(), order_.back());
    if (!passes_screen()) return false;
    earlier = stretch_.front()->task;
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
  const int length = 1 + random_.distance(kMostInRun);
  const bool goes_earlier = random_.chance(0.5);
  gather(*link, goes_earlier, length + draw_passed(*link) - 1);
  return exchange(goes_earlier ? count(stretch_) - length : length);
}

// The first cut is random, the second makes a short changeover across it, and the third is the best
// of all, as in Or-opt (Or 1976). Noise keeps it from offering the same few moves.
bool OrderMoves::save_setups() {
  const Link* link = any_link(any_task());
  if (!link) return false;
  const int machine = link->machine;
  const Resource& resource = model_.structure.resources[machine];
  if (!resource.has_setups() && !resource.has_costs()) return false;
  const bool goes_on = random_.chance(0.5);
  const bool saves_cost = resource.has_costs() && (!resource.has_setups() || random_.chance(0.5));
  stretch_.clear();
  for (int left = kShortestCutStretch + 2 * random_.distance(31); left > 0; --left) {
    stretch_.push_back(link);
    if (link->task >= model_.size) break;
    link = &sequence_.link(goes_on ? link->next : link->previous);
  }
  const int size = count(stretch_);
  if (size < 4) return false;
  const auto setup = [&](int a, int b) {
    const Link &from = *stretch_[goes_on ? a : b], &to = *stretch_[goes_on ? b : a];
    if (to.task >= model_.size) return Value{0};
    return saves_cost ? resource.setup_cost(from.setup_row, to.setup_row)
                      : resource.setup(from.setup_row, to.setup_row);
  };
  int second = 0, third = 0;
  Value least = kInfinity;
  for (int draws = random_.distance(kMostCutDraws); draws > 0; --draws)
    if (const int cut = 2 + random_.below(size - 3); setup(0, cut) - setup(cut - 1, cut) < least)
      least = setup(0, cut) - setup(cut - 1, cut), second = cut;
  least = kInfinity;
  // Long stretches on both sides move too many tasks too far to pay.
  const int end = second > kShortRun ? std::min<int>(size, second + kShortRun) : size;
  for (int cut = second + 1; cut < end; ++cut)
    if (const Value gain = setup(cut - 1, 1) + setup(second - 1, cut) - setup(cut - 1, cut);
        gain < least && (third == 0 || random_.chance(kBetterCutChance)))
      least = gain, third = cut;
  sequence_.effort += size / 4;
  stretch_.resize(third);
  stretch_.erase(stretch_.begin());
  if (!goes_on) std::ranges::reverse(stretch_);
  return exchange(goes_on ? second - 1 : third - second);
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
  const int distance = random_.distance(std::min(model_.size / 2, 1000));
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
  gather(*link, true, random_.distance(7));
  const int other = stretch_.front()->task;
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
  const int units = random_.distance(std::min(kMostPassed, model_.precedences.units.size()));
  const int goal = units_away(goes_earlier ? first : end, goes_earlier, units);
  return goes_earlier ? goal < first && sequence_.rotate(goal, first, end)
                      : goal > end && sequence_.rotate(first, end, goal);
}

bool OrderMoves::swap_units() {
  const auto [first, middle] = unit_around(random_.below(model_.size));
  const int units = random_.distance(std::min(kMostPassed, model_.precedences.units.size()));
  const int second = units_away(middle, false, units);
  if (second == model_.size) return false;
  const int end = unit_around(second).second, moved = end - second;
  return sequence_.rotate(first, second, end) &&
         sequence_.rotate(first + moved, middle + moved, end);
}

} // namespace csl::schedule
