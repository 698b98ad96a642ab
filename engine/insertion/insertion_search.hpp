// Ruin and recreate over whole jobs: a few leave, and each returns at its best slots. Annealing
// decides whether to keep the result. On a permutation shop this is iterated greedy (Ruiz and
// Stützle 2007).
#pragma once

#include "improve/project_path.hpp"
#include "insertion/best_insertion.hpp"
#include "schedule/cooling.hpp"

namespace csl::insertion {

class InsertionSearch final : public ProjectPath {
public:
  InsertionSearch(const Jobs& jobs, schedule::Publisher& publisher, SharedState& shared,
                  std::uint64_t seed);

private:
  std::int64_t search() override;
  bool is_in_run() const override { return cooling_.is_running() || !waiting_.empty(); }
  BestInsertion::Period period_around(int job, float time) const;
  void build_on();
  void start_run();
  void ruin_and_recreate(double temperature);
  void choose_leavers();
  void propose_best(bool is_local_optimum);

  const Jobs& jobs_;
  BestInsertion insertion_;
  JobGraph current_, trial_, best_;
  float cost_ = 0, best_cost_ = 0;
  std::vector<int> waiting_, leavers_;
  std::vector<float> priorities_; // by job
  schedule::Cooling cooling_;
  std::int64_t effort_ = 0;
};

} // namespace csl::insertion
