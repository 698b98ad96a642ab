// Short learnt clauses, passed between provers that loaded the same problem.
#pragma once

#include <mutex>
#include <utility>

#include "core/analysis.hpp"

namespace csl {

class Exchange {
public:
  // Hands over a prover's new clauses, and returns the others' since it last asked.
  std::vector<LearntClause> trade(int prover, std::vector<LearntClause> offered) {
    const std::lock_guard lock(mutex_);
    inboxes_.resize(std::max(count(inboxes_), prover + 1));
    for (int other = 0; other < count(inboxes_); ++other)
      if (other != prover && inboxes_[other].size() < kMostWaiting)
        inboxes_[other].insert(inboxes_[other].end(), offered.begin(), offered.end());
    return std::exchange(inboxes_[prover], {});
  }

private:
  static constexpr std::size_t kMostWaiting = 20'000;
  std::mutex mutex_;
  std::vector<std::vector<LearntClause>> inboxes_;
};

} // namespace csl
