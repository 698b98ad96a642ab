// Reads a problem from the numbers that csl/backends/native/encoding.py writes.
#pragma once

#include "model/problem.hpp"

namespace csl {

Problem read_problem(std::span<const Value> numbers);

} // namespace csl
