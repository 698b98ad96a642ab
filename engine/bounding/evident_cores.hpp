// Cores that need no search: a choice whose every option costs something, as when a lecture puts
// some room to use.
#pragma once

#include "bounding/summands.hpp"

namespace csl::bounding {

struct EvidentCores {
  // Positions among the terms. One of each core is above its least in every solution.
  std::vector<std::vector<int>> cores;
  // Each core in turn takes the least of its weights from its terms, and adds that to this.
  Value bound;
};

EvidentCores evident_cores(const Problem& problem, Summands sum);

} // namespace csl::bounding
