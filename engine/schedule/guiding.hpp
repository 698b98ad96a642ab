// The plan that an earlier schedule suggests.
#pragma once

#include "schedule/state.hpp"
#include "search/shared_state.hpp"

namespace csl::schedule {

// The tasks that the guide knows keep their choices and their order. Each job of new ones goes
// where it costs least, of a few places tried. It leaves `state` with some plan loaded.
Plan follow(const Guide& guide, State& state, const std::atomic<bool>& stop);

} // namespace csl::schedule
