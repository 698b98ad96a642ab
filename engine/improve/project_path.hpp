// A fast path that works on a schedule relaxed to a project.
#pragma once

#include "improve/fast_path.hpp"
#include "model/project.hpp"

namespace csl {

class ProjectPath : public FastPath {
public:
  ProjectPath(const Project& project, schedule::Publisher& publisher, SharedState& shared,
              Finder finder, std::uint64_t seed)
      : FastPath(*project.model, publisher, shared, finder, seed), project_(project) {}

protected:
  void propose(const Schedule& schedule, double cost, bool is_local_optimum) {
    if (takes_proposal(cost, is_local_optimum)) proposal_ = schedule;
  }
  // For a search that sees only the finish.
  void propose(const Schedule& schedule, bool is_local_optimum) {
    const schedule::Structure& structure = model_.structure;
    const auto finish = static_cast<double>(std::max(schedule.makespan, structure.least_finish));
    propose(schedule, structure.constant + structure.finish_weight * finish, is_local_optimum);
  }
  // It has no makespan.
  std::optional<Schedule> take_rival_schedule() {
    const Solution rival = take_rival();
    return rival ? std::optional(project_.schedule_of(*rival)) : std::nullopt;
  }

  const Project& project_;

private:
  schedule::Plan proposed_plan() final {
    return project_.plan_of(proposal_, state().assignment.decisions(), state().timing.times());
  }

  Schedule proposal_;
};

} // namespace csl
