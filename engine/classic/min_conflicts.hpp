// Local search that repairs one variable at a time (Minton et al. 1992), with a tabu list.
#pragma once

#include "classic/network.hpp"
#include "search/outcome.hpp"
#include "search/random.hpp"

namespace csl::classic {

class MinConflicts {
public:
  MinConflicts(Network& network, std::uint64_t seed);

  // Goes on from the last assignment for at most so many repairs. It is never exhausted.
  Outcome run(Value bound, std::int64_t most_repairs);
  Values values() const;

  std::int64_t repairs = 0;

private:
  int pick_variable();
  int best_value(int variable);
  int conflicts_of(int variable, int value);
  void move(int variable, int value);
  void refresh(int constraint);

  Network& network_;
  Random random_;
  std::vector<int> values_;
  std::vector<int> violated_;
  std::vector<int> places_; // of each constraint in `violated_`, or -1
  std::vector<std::vector<std::int64_t>> tabu_until_;
  int fewest_ = 0; // violations so far at this bound
};

} // namespace csl::classic
