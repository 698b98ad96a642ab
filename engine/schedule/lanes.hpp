// Four floats that are added and compared at once, for the longest paths to many jobs' ends.
#pragma once

#include "core/literal.hpp"

namespace csl {

using Lanes = float __attribute__((vector_size(16)));
constexpr int kLanes = 4;
constexpr float kNoPath = -1e30f;
// Floats count exactly up to here.
constexpr Value kMostExactFloat = 1 << 24;

inline Lanes greater(Lanes a, Lanes b) { return a > b ? a : b; }
inline float sum_of(Lanes x) { return x[0] + x[1] + x[2] + x[3]; }
constexpr int lanes_for(int floats) { return (floats + kLanes - 1) / kLanes; }

} // namespace csl
