// The energy that a cumulative resource must supply before the objective, whatever the modes.
#pragma once

#include "model/critical_paths.hpp"

namespace csl {

// Makes rows that say: the energy of the tasks with at least some head and tail fits between the
// two. Demands are also rounded by dual feasible functions, which count the capacity that large
// demands leave unusable (Carlier and Néron 2007). Tasks with no path to the objective, such as a
// stock's, are left out.
class ResourceEnergy {
public:
  ResourceEnergy(const Problem& problem, const Cumulative& resource, const ModeTable& table,
                 const CriticalPaths& paths);

  // The row that gives the highest bound under a mix of modes, if there is any. O(effort()).
  std::optional<ModeRow> tightest(const ModeMix& mix) const;
  std::int64_t effort() const { return std::int64_t{count(uses_)} * count(roundings_); }

private:
  struct Use {
    int mode; // ModeTable::kNone if it is certain
    Value size, demand, head, tail;
  };
  // Demands that fit together in the resource also do after rounding.
  struct Rounding {
    Value capacity;
    Values demands; // by use
  };
  struct Window {
    double bound;
    Value head, tail;
  };

  void add_roundings(Value capacity);
  Window best_window(const Rounding& rounding, const ModeMix& mix) const;

  int modes_;
  Value least_objective_;
  std::vector<Use> uses_; // greatest head first
  std::vector<int> by_tail_; // greatest first
  std::vector<Rounding> roundings_;
};

} // namespace csl
