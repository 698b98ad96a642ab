// Sweeps a schedule over and over, in ever longer runs that each cool down.
#pragma once

#include "improve/fast_path.hpp"
#include "schedule/cooling.hpp"
#include "sweep/due_dates.hpp"
#include "sweep/sweep.hpp"

namespace csl::sweep {

class SweepSearch final : public FastPath {
public:
  // Whether there is a cost on time, and machines to order for it.
  static bool suits(const schedule::Model& model);
  SweepSearch(const schedule::Model& model, schedule::Publisher& publisher, SharedState& shared,
              std::uint64_t seed);

private:
  std::int64_t search() override;
  schedule::Plan proposed_plan() override { return network_.plan_of(best_ends_, best_ways_); }
  bool is_in_run() const override { return cooling_.is_running(); }
  void start_run();
  void sweep_both_ways(double temperature);
  std::int64_t effort() const;

  Network network_;
  Sweep sweep_;
  std::optional<DueDates> due_dates_;
  schedule::Cooling cooling_;
  DueDates::Verdict best_{}; // of this run
  Values best_ends_;
  std::vector<int> best_ways_;
  double first_warmth_ = 0;
};

} // namespace csl::sweep
