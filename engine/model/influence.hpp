// How variables bear on the objective, as far as edges and sums show it.
#pragma once

#include "model/problem.hpp"

namespace csl {

// For each signed variable, whether raising it may raise the objective.
std::vector<bool> find_costly(const Problem& problem);

// What a dispatching rule needs to know of a time.
struct Urgency {
  Value due; // the latest value at which it adds no cost
  Value work = 0; // the time from it to that cost
  Value weight = 1; // of that cost in the objective
};
std::vector<Urgency> find_urgencies(const Problem& problem);

} // namespace csl
