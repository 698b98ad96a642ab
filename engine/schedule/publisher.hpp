// Turns the local searches' schedules into solutions of the problem.
#pragma once

#include "schedule/state.hpp"
#include "search/pinning.hpp"

namespace csl::schedule {

// The propagators fill in the remaining variables, and so check each schedule exactly. That takes
// time in the size of the problem, so a schedule may wait, and be overtaken by a better one.
class Publisher {
public:
  Publisher(const Model& model, SharedState& shared);

  // Keeps the candidate if it is the best so far.
  void offer(const Candidate& candidate, Finder finder);
  // Tells it of the work done since the last call, and returns the work that it did itself.
  std::int64_t publish_if_due(std::int64_t effort);
  // Publishes the one that waits, even after the search has been stopped.
  void flush();
  // Publishes one at once, whatever its objective. Returns whether it is a solution.
  bool publish(const Candidate& candidate, Finder finder);

private:
  std::optional<Values> solution_of(const Candidate& candidate, bool pins_variables) const;
  bool is_news(double objective) const;

  const Model& model_;
  SharedState& shared_;
  PublishingPace pace_;
  std::optional<Candidate> waiting_;
  Finder finder_ = Finder::kAnnealing;
};

} // namespace csl::schedule
