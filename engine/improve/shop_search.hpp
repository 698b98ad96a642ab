// Shortens a shop's makespan: dispatching for a start, then tabu search from points between good
// schedules, as in path relinking (Peng, Lü and Cheng 2015).
#pragma once

#include "improve/population.hpp"
#include "improve/specialist.hpp"
#include "improve/tabu.hpp"

namespace csl {

class ShopSearch final : public Specialist {
public:
  ShopSearch(const Project& shop, SharedState& shared, std::uint64_t seed)
      : Specialist(shared), shop_(shop), random_(seed), tabu_(shop, random_) {}
  std::int64_t take_turn() override;

private:
  void dispatch_again();
  Schedule random_schedule();
  Schedule next_start();

  const Project& shop_;
  Random random_;
  TabuSearch tabu_;
  Population population_;
  Schedule dispatched_, best_dispatched_;
  int dispatches_ = 0, dispatches_in_vain_ = 0;
  bool is_searching_ = false;
  int runs_ = 0;
};

} // namespace csl
