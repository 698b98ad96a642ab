#include "improve/shop_search.hpp"

#include <utility>

#include "improve/dispatch.hpp"
#include "schedule/tune.hpp"
#include <cstdio>

namespace csl {
namespace {

constexpr std::int64_t kOperationsPerTurn = 400'000;
constexpr int kMostDispatchesInVain = 20;
constexpr int kMostStepsInVain = 6000;
constexpr int kPopulation = 8;
// Schedules whose starts differ by less than this share of the makespan count as one.
constexpr double kRadius = 0.005;

} // namespace

std::int64_t ShopSearch::search() {
  const int size = count(project_.activities);

  if (dispatches_in_vain_ < kMostDispatchesInVain) {
    dispatch_again();
    return 4 * size;
  }
  if (TUNE("SWEEP", 0)) return sweep();
  if (!std::exchange(is_searching_, true)) tabu_.start_from(next_start());
  const std::int64_t steps = 1 + kOperationsPerTurn / (size + 200);
  for (int step = 0; step < steps && is_searching_ && !shared_.stop; ++step)
    is_searching_ = tabu_.step() && tabu_.steps_since_best() < kMostStepsInVain;
  propose(tabu_.best(), !is_searching_);
  if (!is_searching_)
    population_.admit(tabu_.best(), kPopulation, kRadius * tabu_.best().makespan, start_distance);
  return kOperationsPerTurn / 16;
}

std::int64_t ShopSearch::sweep() {
  if (!sweep_) sweep_.emplace(project_, random_);
  if (!std::exchange(is_sweeping_, true)) {
    cooling_.start_run(sweep_effort_);
    sweep_->start_from(best_dispatched_);
  }
  const std::int64_t before = sweep_effort_;
  const double done = cooling_.progress(sweep_effort_);
  const double temperature = project_.model->typical_length * TUNE("S0", 0.1) * std::pow(TUNE("SR", 10), -done);
  Time makespan = 0;
  for (; sweep_effort_ < before + 10'000; sweep_effort_ += 1 + count(project_.activities) / 2)
    if ((makespan = sweep_->run(temperature)) < best_dispatched_.makespan) best_dispatched_ = sweep_->schedule();
  static thread_local int shown = -1;
  if (TUNE("LOG", 0) && shown != int(done * 10) && cooling_.is_last()) shown = int(done * 10), fprintf(stderr, "sweep %.2f T %.1f now %d best %ld effort %.2f left %.2f\n", done, temperature, makespan, best_dispatched_.makespan, sweep_effort_ / 4e6, shared_.seconds_left());
  propose(best_dispatched_, false);
  is_sweeping_ = done < 1;
  return sweep_effort_ - before;
}

// Each pass runs against the direction of the last, and takes its priorities from it.
void ShopSearch::dispatch_again() {
  const Side side = dispatches_ % 2 ? kBackward : kForward;

  std::vector<double> priorities;
  for (int op = 0; op < count(project_.activities); ++op) {
    const auto lead = static_cast<double>(project_.leads[opposite(side)][op]);
    if (dispatches_ < 2) {
      priorities.push_back(lead);
      continue;
    }
    const Value start = dispatched_.starts[op];
    const Value to_end =
        side == kForward ? dispatched_.makespan - start - project_.duration(dispatched_, op) : start;
    priorities.push_back(static_cast<double>(to_end) + lead);
  }
  ++dispatches_;
  dispatched_ = dispatch(project_, side, priorities);
  ++dispatches_in_vain_;
  if (dispatched_.makespan >= best_dispatched_.makespan) return;
  dispatches_in_vain_ = 0;
  tabu_.start_from(dispatched_);
  best_dispatched_ = tabu_.best();
  propose(best_dispatched_, false);
}

Schedule ShopSearch::random_schedule() {
  const Side side = random_.chance(0.5) ? kForward : kBackward;
  std::vector<double> priorities;
  for (const Value lead : project_.leads[opposite(side)])
    priorities.push_back((1 + lead) * (0.5 + random_.fraction()));
  return dispatch(project_, side, priorities);
}

Schedule ShopSearch::next_start() {
  if (runs_++ == 0) return best_dispatched_;
  if (const std::optional<Schedule> rival = take_rival()) return *rival;
  if (population_.size() < kPopulation) return random_schedule();
  // A weighted mean of two schedules' starts keeps every link in order.
  const auto [first, second] = population_.pick_two(random_);
  Schedule child = population_[first];
  const int share = 30 + random_.below(41);
  for (int op = 0; op < count(child.starts); ++op) {
    child.starts[op] = (100 - share) * child.starts[op] + share * population_[second].starts[op];
    if (random_.below(100) < share) child.modes[op] = population_[second].modes[op];
  }
  return child;
}

} // namespace csl
