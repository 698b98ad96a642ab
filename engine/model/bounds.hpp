#pragma once

#include "model/project.hpp"

namespace csl {

// A lower bound on the makespan: from chains, from each resource alone, and from groups of
// machines.
Value makespan_bound(const Project& project);

} // namespace csl
