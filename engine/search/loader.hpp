// Posts a problem on a solver, and describes it for the search.
#pragma once

#include "core/solver.hpp"
#include "model/problem.hpp"
#include "search/parameters.hpp"

namespace csl {

// A Boolean that the loader made. It holds when both tasks are present and the edge does.
struct Order {
  Edge edge;
  Lit first_present;
  Lit second_present;
};

struct Layout {
  std::vector<Order> orders;
  // Order Booleans settle most times, and are the better thing to branch on.
  std::vector<bool> is_branchable;
  std::vector<bool> is_time;
  bool has_timetables = false;
};

// The same problem always gets the same variables, so solvers can share clauses.
Layout load(const Problem& problem, const SearchParameters& parameters, Solver& solver);

} // namespace csl
