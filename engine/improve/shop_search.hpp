// Shortens a shop's makespan: dispatching for a start, then tabu search from points between good
// schedules, as in path relinking (Peng, Lü and Cheng 2015).
#pragma once

#include "improve/population.hpp"
#include "improve/tabu.hpp"
#include "search/board.hpp"
#include "search/worker.hpp"

namespace csl {

class ShopSearch final : public Worker {
public:
  ShopSearch(const Project& shop, Board& board, std::uint64_t seed)
      : shop_(shop), board_(board), random_(seed), tabu_(shop, random_) {}
  std::int64_t take_turn() override;
  bool is_spent() const override { return misses_deadline_; }

private:
  void dispatch_again();
  Schedule random_schedule();
  Schedule next_start();
  void publish(const Schedule& schedule);

  const Project& shop_;
  Board& board_;
  Random random_;
  TabuSearch tabu_;
  Population population_;
  Schedule dispatched_, best_dispatched_;
  int dispatches_ = 0, dispatches_in_vain_ = 0;
  bool is_searching_ = false;
  int runs_ = 0;
  bool misses_deadline_ = false;
  Value best_ = kInfinity;
};

} // namespace csl
