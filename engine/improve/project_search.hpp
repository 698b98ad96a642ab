// Shortens a project's makespan with a genetic algorithm. A child takes a well-packed stretch of
// time from one parent and the rest from the other (Debels and Vanhoucke 2007).
#pragma once

#include "improve/population.hpp"
#include "improve/project_path.hpp"
#include "improve/serial.hpp"

namespace csl {

class ProjectSearch final : public ProjectPath {
public:
  ProjectSearch(const Project& project, schedule::Publisher& publisher, SharedState& shared,
                std::uint64_t seed);

private:
  std::int64_t search() override;
  Schedule random_schedule();
  Schedule child();
  std::pair<Value, Value> densest_stretch(const Schedule& schedule);
  void admit(Schedule schedule);

  SerialScheduler scheduler_;
  Population population_;
  std::vector<double> weights_; // each activity's share of all capacity
  Values keys_;
  int capacity_;
  std::int64_t births_in_vain_ = 0;
  Value best_alive_ = kInfinity;
};

} // namespace csl
