// The course of an annealing: runs that each cool from warm to cold, and grow longer.
#pragma once

#include "search/shared_state.hpp"

namespace csl::schedule {

// Runs are measured in work, so they repeat exactly. Only the last one before a time limit follows
// the clock, so that it has cooled just as the time ends.
class Cooling {
public:
  explicit Cooling(const SharedState& shared) : shared_(shared) {}

  // `effort` is all that the search has done so far.
  void start_run(std::int64_t effort);
  // From 0 to 1, and beyond once the run is over.
  double progress(std::int64_t effort) const;
  // The effort that the run is expected to take.
  double length() const { return length_; }
  bool is_last() const { return is_last_; }

private:
  const SharedState& shared_;
  double length_ = 0, seconds_ = 0, left_at_start_ = 0;
  std::int64_t began_ = 0;
  bool is_last_ = false;
};

} // namespace csl::schedule
