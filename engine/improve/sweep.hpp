// Improves a large shop everywhere at once. A tabu step mends one longest path and then pays for a
// pass over all operations; a sweep makes a move at every one of them for the same price.
#pragma once

#include <queue>

#include "improve/shop_graph.hpp"

namespace csl {

// A sweep runs through time, forwards and backwards in turn. The heads behind it are fresh, and the
// tails ahead still hold from the sweep before. Just before an operation is fixed, one that waits
// behind it may take its place, if the longest path through the two is then shorter, or by chance
// not much longer. Only an operation whose predecessors are fixed can do so, so no cycle arises.
class Sweep {
public:
  Sweep(const Project& shop, Random& random);

  // Takes the modes, which then stay, and the order of the starts.
  void start_from(const Schedule& schedule);
  // Returns the makespan. It costs O(n log machines).
  Time run(double temperature);
  Schedule schedule() const;

private:
  struct Machine {
    int next, end; // its stretch of `sequence_` that is not fixed yet
    Time free;
  };

  void announce(int machine);
  void choose_next(Machine& machine, double temperature);
  void fix_next(int machine);

  const Project& shop_;
  Random& random_;
  Side side_ = kBackward; // of the last sweep
  std::vector<int> modes_, machine_of_, sequence_, waiting_;
  std::vector<Machine> machines_;
  std::vector<int> firsts_;
  std::vector<Time> durations_;
  schedule::Rows<std::pair<int, Time>> links_[2];
  // The longest path from each side: by a link to the operation, and up to and including it.
  std::vector<Time> margins_[2], ready_[2], reach_[2];
  // Each entry is the end of a machine's next operation, above the machine's number.
  std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> events_;
  Time makespan_ = 0;
};

} // namespace csl
