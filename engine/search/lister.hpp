#pragma once

#include "search/board.hpp"

namespace csl {

// Lists every solution that differs in a shown variable.
void list_solutions(const Problem& problem, Board& board, std::uint64_t seed);

} // namespace csl
