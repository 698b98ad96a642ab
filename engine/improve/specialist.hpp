// A search that schedules a shop or a project directly, and ignores its deadlines.
#pragma once

#include "model/project.hpp"
#include "search/shared_state.hpp"
#include "search/worker.hpp"

namespace csl {

class Specialist : public Worker {
public:
  explicit Specialist(SharedState& shared) : shared_(shared) {}
  bool is_spent() const override { return misses_deadline_; }

protected:
  void publish(const Project& project, const Schedule& schedule) {
    if (schedule.makespan >= best_) return;
    best_ = schedule.makespan;
    auto values = project.values_of(schedule);
    misses_deadline_ = !values;
    if (values) shared_.offer(std::move(*values));
  }

  SharedState& shared_;
  Value best_ = kInfinity;

private:
  bool misses_deadline_ = false;
};

} // namespace csl
