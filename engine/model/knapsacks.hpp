#pragma once

#include "model/problem.hpp"

namespace csl {

// The pairs of sums that are worth a KnapsackPropagator.
std::vector<Knapsack> find_knapsacks(const Problem& problem);

} // namespace csl
