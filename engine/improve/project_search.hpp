// Shortens a project's makespan with a genetic algorithm. A child takes a well-packed stretch of
// time from one parent and the rest from the other (Debels and Vanhoucke 2007).
#pragma once

#include "improve/population.hpp"
#include "improve/serial.hpp"
#include "search/board.hpp"
#include "search/worker.hpp"

namespace csl {

class ProjectSearch final : public Worker {
public:
  ProjectSearch(const Project& project, Board& board, std::uint64_t seed);
  std::int64_t take_turn() override;
  bool is_spent() const override { return misses_deadline_; }

private:
  Schedule random_schedule();
  Schedule child();
  std::pair<Value, Value> densest_stretch(const Schedule& schedule);
  void admit(Schedule schedule);

  const Project& project_;
  Board& board_;
  Random random_;
  SerialScheduler scheduler_;
  Population population_;
  std::vector<double> weights_; // each activity's share of all capacity
  Values keys_;
  int capacity_;
  std::int64_t births_in_vain_ = 0;
  bool misses_deadline_ = false;
  Value best_ = kInfinity, best_alive_ = kInfinity;
};

} // namespace csl
