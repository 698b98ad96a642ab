#include "improve/shop_search.hpp"

#include <utility>

#include "improve/dispatch.hpp"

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
  if (!std::exchange(is_searching_, true)) tabu_.start_from(next_start());
  const std::int64_t steps = 1 + kOperationsPerTurn / (size + 200);
  for (int step = 0; step < steps && is_searching_ && !shared_.stop; ++step)
    is_searching_ = tabu_.step() && tabu_.steps_since_best() < kMostStepsInVain;
  propose(tabu_.best(), !is_searching_);
  if (!is_searching_)
    population_.admit(tabu_.best(), kPopulation, kRadius * tabu_.best().makespan, start_distance);
  return kOperationsPerTurn / 16;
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
    const Value to_end = side == kForward
                             ? dispatched_.makespan - start - project_.duration(dispatched_, op)
                             : start;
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
  if (const std::optional<Schedule> rival = take_rival_schedule()) return *rival;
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
