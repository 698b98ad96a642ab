// Ranks the local searches by their own results, so that the best one for a model gets the time.
#pragma once

#include <array>
#include <mutex>
#include <span>

#include "portfolio/roles.hpp"
#include "schedule/model.hpp"
#include "search/shared_state.hpp"

namespace csl {

// A search is credited with what more effort might still gain, which shrinks with the root of the
// effort that it has had, as in a bandit's upper confidence bound (Auer, Cesa-Bianchi and Fischer
// 2002). All threads share one of these.
class Standings {
public:
  explicit Standings(const schedule::Model& model);

  // `objective` is infinite if the search has found nothing with all this effort.
  void record(Role role, double objective, double effort);
  // The first of the candidates that has not had its trial, or else the one that promises most.
  // With `prefers_second`, the next best if it is close.
  Role leader(std::span<const Role> candidates, bool prefers_second) const;
  // Whether all other candidates have had their trial, and none has a better result.
  bool is_ahead(Role role, std::span<const Role> candidates) const;
  // The first solution that it was ever given.
  Solution common_start(const Solution& incumbent);
  // From 1 down to 0: how far the search can be trusted to reach this objective.
  double trust_in(Role role, Value best) const;

private:
  struct Standing {
    double objective = std::numeric_limits<double>::infinity();
    double effort = 0;
  };

  double promise_of(Role role) const;

  const double trial_; // the effort that a search gets before it is judged
  const double spread_; // between good and fair results, as a share of the objective
  mutable std::mutex mutex_;
  Solution first_;
  std::array<Standing, kRoles> standings_;
};

} // namespace csl
