// Checks a value against the past variables of a fixed order, with backmarking (Gaschnig 1977) if
// asked: a check is skipped when nothing that it depends on has changed since it last ran.
#pragma once

#include "classic/state.hpp"

namespace csl::classic {

class BackwardChecks {
public:
  BackwardChecks(Network& network, const std::vector<int>& order, bool marks);

  void reset();
  // Call it whenever the variable at this depth takes a value. Depths count from 1.
  void note_change(int depth) { changed_at_[depth] = ++clock_; }
  // Call it before the variable at this depth runs through its values.
  void begin(int depth, int variable);
  bool allow(int variable, int value, Culprits* culprits);

private:
  struct Check {
    int depth; // of the deepest past variable in the constraint
    Occurrence at;
  };

  Network& network_;
  const bool marks_;
  std::vector<std::vector<Check>> checks_; // shallowest first
  std::vector<std::vector<int>> failed_at_; // by variable and value: the depth that checks reached
  std::vector<int> unchanged_below_;
  std::vector<std::int64_t> changed_at_, visited_at_;
  std::int64_t clock_ = 0;
};

} // namespace csl::classic
