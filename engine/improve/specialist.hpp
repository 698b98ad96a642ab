// A search that schedules a shop or a project directly, and ignores its deadlines.
#pragma once

#include "model/project.hpp"
#include "search/board.hpp"
#include "search/worker.hpp"

namespace csl {

class Specialist : public Worker {
public:
  explicit Specialist(Board& board) : board_(board) {}
  bool is_spent() const override { return misses_deadline_; }

protected:
  void publish(const Project& project, const Schedule& schedule) {
    if (schedule.makespan >= best_) return;
    best_ = schedule.makespan;
    auto values = project.values_of(schedule);
    misses_deadline_ = !values;
    if (values) board_.offer(std::move(*values));
  }

  Board& board_;
  Value best_ = kInfinity;

private:
  bool misses_deadline_ = false;
};

} // namespace csl
