#pragma once

#include <cstdint>

namespace csl {

// One way of searching. It works in short turns, so that several can share a thread repeatably.
class Worker {
public:
  virtual ~Worker() = default;
  // Returns the work done, in units of roughly a quarter of a microsecond.
  virtual std::int64_t take_turn() = 0;
  // Whether more turns are unlikely to give anything.
  virtual bool is_spent() const { return false; }
};

} // namespace csl
