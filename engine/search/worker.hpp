#pragma once

#include <algorithm>
#include <cmath>

#include "core/literal.hpp"

namespace csl {

// One way of searching. It works in short turns, so that several can share a thread repeatably.
class Worker {
public:
  virtual ~Worker() = default;
  // Returns the work done, in units of roughly a quarter of a microsecond.
  virtual std::int64_t take_turn() = 0;
  // The search has been stopped. It may hand in what it has held back.
  virtual void finish() {}
  // Whether more turns are unlikely to give anything.
  virtual bool is_spent() const { return false; }
  // How far its own results fall short of the incumbent, as a share of the objective, from 0 to 1.
  virtual double shortfall() const { return 0; }
};

// `own` is infinite, and `best` is kInfinity, if there is no such result.
inline double shortfall_of(double own, Value best) {
  if (best == kInfinity) return 0;
  const auto incumbent = static_cast<double>(best);
  return std::clamp((own - incumbent) / std::max(1.0, std::abs(incumbent)), 0.0, 1.0);
}

} // namespace csl
