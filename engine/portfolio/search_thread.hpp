// Decides which workers a thread runs, and how it shares its time between them.
#pragma once

#include <array>

#include "compound/search.hpp"
#include "portfolio/rivalry.hpp"
#include "portfolio/worker_pool.hpp"

namespace csl {

// Every search that the model's constraints give something to do gets a turn. Those that improve
// schedules then share the time by their standings.
class SearchThread {
public:
  SearchThread(WorkerPool& pool, int thread, std::uint64_t seed);
  // Returns once the search is stopped, with its last schedule published.
  void work();
  // Runs one search by itself, for about so much effort. It does nothing if the problem has no use
  // for that search.
  void work_alone(Finder search, std::int64_t effort);

private:
  using Shares = std::array<double, kRoles>;
  // With more, a first schedule by reinsertion takes about a second.
  static constexpr int kMostTasksToInsertFirst = 5000;

  // The best bound that a search has reached itself. Its last gain that was worth having led to the
  // milestone, after so much effort.
  struct Gain {
    double bound = -std::numeric_limits<double>::infinity();
    double milestone = bound, effort = 0;
  };

  void take_turns();
  double take_turn(Role role);
  void note_bound(Role role, double bound);
  void hand_in();
  void try_suggestion();
  bool is_available(Role role) const;
  Worker& worker_for(Role role);
  std::unique_ptr<Worker> make_worker(Role role);

  // These are in time_sharing.cpp. A small problem is likely to be proved within seconds.
  static bool is_small(const Problem& problem);
  static bool is_large(const Problem& problem);
  bool needs_propagated_dispatch() const;
  // The compound move that sees the whole model, or kRoles.
  Role first_search() const;
  Role exact_move() const;
  bool has_head_start(Role role) const;
  // The search that is to make a first schedule next, or kRoles.
  Role constructor() const;
  Shares shares() const;
  Shares schedule_shares() const;
  Shares first_solution_shares() const;
  Shares improving_shares() const;
  double proving_share() const;

  // These are in sum_sharing.cpp.
  bool may_load() const;
  double value_weight() const;
  Shares value_shares() const;
  Shares formula_shares() const;
  double closeness(double bound) const;
  double bounding_share(Role role) const;

  WorkerPool& pool_;
  SharedState& shared_;
  const schedule::Model* const model_;
  const local::Parameters parameters_ = local::read_parameters();
  const int thread_;
  const bool is_small_, is_large_, is_repair_;
  const double load_effort_;
  std::vector<Role> local_searches_; // those that the model has a use for, in the order of trial
  Random random_;
  std::optional<schedule::Publisher> publisher_;
  std::optional<compound::Judge> judge_;
  std::array<std::unique_ptr<Worker>, kRoles> workers_;
  Shares owed_{}, spent_{}, searched_{};
  std::array<Gain, kRoles> gains_;
  Rivalry rivalry_;
  double effort_ = 0;
  double effort_at_best_ = 0;
  int optimists_ = 0;
};

} // namespace csl
