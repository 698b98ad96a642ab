#pragma once

#include "values/circuit.hpp"

namespace csl::values {

// The circuit for a formula with these rules in place of its own. It may throw `Unsuited`.
Circuit wire(const Formula& formula, std::span<const Rule> rules);

} // namespace csl::values
