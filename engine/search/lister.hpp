#pragma once

#include "search/shared_state.hpp"

namespace csl {

// Lists every solution that differs in a shown variable.
void list_solutions(const Problem& problem, SharedState& shared, std::uint64_t seed);

} // namespace csl
