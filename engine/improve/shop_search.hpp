// Shortens a shop's makespan: dispatching for a start, then tabu search from points between good
// schedules, as in path relinking (Peng, Lü and Cheng 2015).
#pragma once

#include "improve/population.hpp"
#include "improve/fast_path.hpp"
#include "improve/sweep.hpp"
#include "improve/tabu.hpp"
#include "schedule/cooling.hpp"

namespace csl {

class ShopSearch final : public FastPath {
public:
  ShopSearch(const Project& shop, schedule::Publisher& publisher, SharedState& shared, std::uint64_t seed)
      : FastPath(shop, publisher, shared, Finder::kTabu, seed), tabu_(shop, random_), cooling_(shared) {}

private:
  std::int64_t search() override;
  void dispatch_again();
  std::int64_t sweep();
  Schedule random_schedule();
  Schedule next_start();

  TabuSearch tabu_;
  std::optional<Sweep> sweep_;
  schedule::Cooling cooling_;
  std::int64_t sweep_effort_ = 0;
  bool is_sweeping_ = false;
  Population population_;
  Schedule dispatched_, best_dispatched_;
  int dispatches_ = 0, dispatches_in_vain_ = 0;
  bool is_searching_ = false;
  int runs_ = 0;
};

} // namespace csl
