// The objective as a weighted sum.
#pragma once

#include "model/problem.hpp"

namespace csl::bounding {

// In every solution, the objective is `constant` plus the terms.
struct Summands {
  std::vector<Term> terms;
  Value constant = 0;
};

// Subtotals are opened. None if the objective is not a sum of several terms, or is very wide.
std::optional<Summands> summands_of(const Problem& problem);

} // namespace csl::bounding
