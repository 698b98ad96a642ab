// Implied linear constraints that bound a makespan by the energy of the resources.
#pragma once

#include "model/problem.hpp"

namespace csl {

// Adds rows over the mode literals: energy, critical paths, budgets, and the weighted sum of these
// that comes closest to their linear relaxation. It adds no variable and removes no solution. The
// bound follows by propagation at the root. Its work is capped, at some tens of milliseconds.
void add_energy_bounds(Problem& problem);

} // namespace csl
