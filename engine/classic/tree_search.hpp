// Depth-first search from parts that combine, after Frost and Dechter's report on maintenance
// scheduling: look-ahead, conflict-directed backjumping (Prosser 1993) and jump-back learning.
#pragma once

#include "classic/look_ahead.hpp"
#include "classic/look_back.hpp"
#include "classic/nogoods.hpp"
#include "search/outcome.hpp"

namespace csl::classic {

struct Parts {
  bool checks_forward;
  bool keeps_arc_consistency;
  bool marks;
  bool jumps;
  bool fails_first;
  bool orders_values;
  int learning_order; // the most variables in a learnt constraint
};

class TreeSearch {
public:
  // `order` is the fixed order of variables, and with `fails_first` the one that breaks ties.
  TreeSearch(Network& network, Parts parts, std::vector<int> order);

  // Starts afresh, keeping the nogoods that hold at this bound.
  void restart(Value bound);
  // Finds the next solution.
  Outcome run();
  Values values() const;

  Nogoods nogoods;
  std::int64_t nodes = 0;
  std::int64_t backjumps = 0;
  std::int64_t learnt = 0;

private:
  struct Frame {
    int variable;
    int removals;
    std::vector<int> untried; // the next is last
    Culprits culprits;
    bool was_jumped_to = false;
  };

  bool filter_at_root();
  void open(int variable);
  int next_variable() const;
  void order_values(Frame& frame);
  bool try_value(Frame& frame, int value);
  WipeOut look_ahead(const Frame& frame);
  void undo(const Frame& frame);
  void close();
  bool retreat();

  Network& network_;
  const Parts parts_;
  const std::vector<int> order_;
  State state_;
  LookAhead look_ahead_;
  BackwardChecks backward_;
  std::vector<Frame> frames_;
  std::vector<int> depths_;
  Value bound_ = kInfinity;
  bool has_started_ = false;
};

} // namespace csl::classic
