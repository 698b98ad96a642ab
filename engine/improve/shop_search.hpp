// Shortens a shop's makespan: dispatching for a start, then tabu search from points between good
// schedules, as in path relinking (Peng, Lü and Cheng 2015).
#pragma once

#include "improve/population.hpp"
#include "improve/project_path.hpp"
#include "improve/tabu.hpp"

namespace csl {

class ShopSearch final : public ProjectPath {
public:
  ShopSearch(const Project& shop, schedule::Publisher& publisher, SharedState& shared,
             std::uint64_t seed)
      : ProjectPath(shop, publisher, shared, Finder::kTabu, seed), tabu_(shop, random_) {}

private:
  std::int64_t search() override;
  void dispatch_again();
  Schedule random_schedule();
  Schedule next_start();

  TabuSearch tabu_;
  Population population_;
  Schedule dispatched_, best_dispatched_;
  int dispatches_ = 0, dispatches_in_vain_ = 0;
  bool is_searching_ = false;
  int runs_ = 0;
};

} // namespace csl
