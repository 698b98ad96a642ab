// Decides which workers a thread runs, and how it shares its time between them.
#pragma once

#include <array>

#include "model/project.hpp"
#include "search/prover.hpp"

namespace csl {

// What all threads have in common.
class WorkerPool {
public:
  WorkerPool(const Problem& given, SharedState& state, int workers)
      : problem(given), shared(state), threads(workers) {}

  const Problem& problem;
  SharedState& shared;
  const int threads;

  // The first caller works these out.
  const std::optional<Project>& project();
  std::shared_ptr<Goal> main_goal();

  std::shared_ptr<Goal> goal_up_to(Value ceiling);

private:
  std::once_flag is_recognised_, has_goal_;
  std::optional<Project> project_;
  std::shared_ptr<Goal> goal_;
};

class SearchThread {
public:
  SearchThread(WorkerPool& pool, int thread, std::uint64_t seed);
  void work();

private:
  // The specialist is a search for shops, projects or repairs, and the optimist a prover that aims
  // at the bound.
  enum Role { kSpecialist, kNeighbourhoods, kProver, kOptimist, kRoles };
  using Shares = std::array<double, kRoles>;

  void try_suggestion();
  bool has_specialist() const;
  Shares shares() const;
  double proving_share() const;
  Worker& worker_for(Role role);

  WorkerPool& pool_;
  SharedState& shared_;
  const int thread_;
  const bool is_small_, is_large_, is_repair_;
  bool is_shop_ = false;
  Random random_;
  std::array<std::unique_ptr<Worker>, kRoles> workers_;
  Shares owed_{};
  double effort_ = 0;
  double effort_at_best_ = 0;
  int optimists_ = 0;
};

} // namespace csl
