// Non-delay list scheduling for shops, in O(n log n).
#pragma once

#include "model/project.hpp"

namespace csl {

// Whenever a machine is free, it takes the waiting operation of highest priority. From the backward
// side the schedule is built from its end, but it is returned in forward time all the same.
Schedule dispatch(const Project& shop, Side side, const std::vector<double>& priorities);

} // namespace csl
