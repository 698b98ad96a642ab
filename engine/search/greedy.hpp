#pragma once

#include "search/shared_state.hpp"

namespace csl {

// One left-to-right pass with light propagation. It gives up after a few conflicts.
std::optional<Values> greedy_solution(const Problem& problem, const std::atomic<bool>& stop);

// Extends values for the first variables to a solution, if they allow one. Other variables may be
// fixed by their bounds. With all tasks fixed, it takes a few passes over the problem.
std::optional<Values> completed(const Problem& problem, const Values& values,
                                const std::atomic<bool>& stop);

// The guide itself if it is a solution, or else one pass that stays as near to it as it can.
std::optional<Values> guided_solution(const Problem& problem, const Guide& guide,
                                      const std::atomic<bool>& stop);

// Offers the results of several dispatching rules, as far as a second or so allows. Threads take
// turns: each tries every `stride`-th rule, from the `first`.
void try_dispatch_rules(const Problem& problem, SharedState& shared, int first, int stride);

// Completes a problem whose decisions are fixed, at this objective if it can. A helper variable may
// be tied in one direction only, and left to itself could overstate a cost.
std::optional<Values> completed_at(Problem pinned, double objective, const std::atomic<bool>& stop);

} // namespace csl
