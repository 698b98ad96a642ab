#pragma once

namespace csl {

// One way of searching. It works in short turns, so that several can share a thread repeatably.
class Worker {
public:
  virtual ~Worker() = default;
  virtual void take_turn() = 0;
};

} // namespace csl
