// Learnt constraints: assignments that cannot all hold.
#pragma once

#include "classic/state.hpp"

namespace csl::classic {

class Nogoods {
public:
  explicit Nogoods(Network& network) : network_(network), containing_(network.variables()) {}

  int size() const { return count(nogoods_); }
  // Records the culprits' current values. If the bound is one of them, it holds up to `bound`.
  void record(const Culprits& culprits, const State& state, Value bound);
  // Drops those that depend on a bound below this one.
  void keep_valid_at(Value bound);
  void clear();

  // Whether the variable's new value completes none. Otherwise it appends the culprits.
  bool allow(int variable, const State& state, Culprits& culprits);
  // Removes each value that would complete one that has the variable's new value.
  void look_ahead(int variable, State& state);
  void remove_single_values(State& state) const;

private:
  struct Assignment {
    int variable, value;
  };
  struct Nogood {
    std::vector<Assignment> assignments;
    Value holds_up_to;
  };

  void add(Nogood nogood);
  const std::vector<int>& containing(int variable, int value);
  Culprits culprits_of(const Nogood& nogood, int except) const;

  Network& network_;
  std::vector<Nogood> nogoods_;
  std::vector<std::vector<std::vector<int>>> containing_; // by variable and value
};

} // namespace csl::classic
