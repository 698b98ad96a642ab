// Improves a schedule everywhere at once. A step of other searches mends one longest path and then
// pays for a pass over all operations; a sweep tries a move at every one of them for that price.
#pragma once

#include "sweep/network.hpp"

namespace csl::sweep {

// A sweep runs through time, forwards and backwards in turn. The heads behind it are fresh, and the
// tails ahead still hold from the sweep before. A move is made if the longest path through what it
// changes gets shorter, or by chance not much longer:
// - just before an operation is fixed, one that waits behind it may take its place;
// - just as its arcs let it start, an operation may go to other machines.
// Only an operation whose predecessors by arcs are fixed moves, so no cycle can arise.
class Sweep {
public:
  Sweep(Network& network, Random& random);

  // Times every operation from a side, in O(n). The times should lie between `from` and `until`. At
  // a temperature of 0 it moves nothing; at any other, the last sweep must be from the other side.
  void run(Side side, Value from, Value until, double temperature);

  std::int64_t effort = 0; // in operations looked at

private:
  // A stretch of a machine as it would be: when it ends, and the longest path that leaves it.
  struct Stretch {
    const Place* last;
    Value time, path;
  };
  // Where an operation could go on one machine.
  struct Gap {
    Place own;
    int after;
    Value time; // at which that place's operation would end
  };

  template <Side side> void pass();
  template <Side side> bool is_next(int op) const;
  template <Side side> void announce(int op);
  template <Side side> void fix(int op);
  template <Side side> Value start_of(int op, int except_machine = -1) const;
  template <Side side> void append(Stretch& stretch, const Place& place) const;
  template <Side side> Value path_on_to(const Stretch& stretch, const Place& next) const;
  template <Side side> void renew_tails(int place);
  template <Side side> int let_pass(int op);
  template <Side side> bool can_pass(const Place& place, int op) const;
  template <Side side> void reassign(int op);
  template <Side side> std::pair<Value, Value> paths_at_places(int op) const;
  template <Side side> void move_to(int op, int way, double rank);
  template <Side side> void advance(Gap& gap, double rank) const;
  template <Side side> int next_after(int place, int except_op) const;
  bool accepts(Value rise);

  Network& network_;
  std::vector<Operation>& operations_;
  std::vector<Place>& places_;
  Random& random_;
  float temperature_ = 0;
  std::vector<int> cursors_; // by machine: the place that was fixed last
  // Among the operations that are not fixed, every arc and machine leads to a higher rank.
  std::vector<double> ranks_;
  int fixed_ = 0;
  // Operations by when they would end, each bucket a list. A rough order is enough.
  std::vector<int> buckets_, next_in_bucket_;
  int bucket_ = 0, bucket_bits_ = 0;
  Value from_ = 0;
  std::vector<Gap> gaps_;
};

} // namespace csl::sweep
