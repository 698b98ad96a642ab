// Heads, tails and longest paths to the objective, with sizes that depend on the modes.
#pragma once

#include "model/surrogate.hpp"

namespace csl {

// The precedences that always hold, as an acyclic graph. Maximum lags and whatever lies behind a
// cycle are left out, which weakens the answers and keeps them valid. The problem has an objective.
class CriticalPaths {
public:
  CriticalPaths(const Problem& problem, const ModeTable& table);

  // A lower bound on a time.
  Value head(View time) const { return heads_[time.subject.index()] + time.offset; }
  // By how much the objective's variable surely exceeds a time in a mode, if a path links them.
  std::optional<Value> tail(View time, int mode) const;
  // The path that is longest under a mix of modes, as a bound on the objective. O(arcs).
  ModeRow longest(const ModeMix& mix) const;

private:
  // `from + size + gap <= to`
  struct Lag {
    Signed from, to;
    View size;
    Value gap;
  };

  void collect_lags();
  void sort_nodes();

  const Problem& problem_;
  const ModeTable& table_;
  std::vector<std::vector<Lag>> leaving_; // by signed variable, as are the heads and tails
  std::vector<std::uint32_t> order_; // topological
  Values heads_, tails_;
};

} // namespace csl
