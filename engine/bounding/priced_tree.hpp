// Branch and bound in which prices bound each node and rule out options, and the propagators keep
// every other constraint (after Posta, Ferland and Michelon 2012).
#pragma once

#include "bounding/lagrangian.hpp"
#include "core/solver.hpp"
#include "search/shared_state.hpp"

namespace csl::bounding {

class PricedTree {
public:
  PricedTree(const Problem& problem, const Choices& choices, SharedState& shared);

  Lagrangian lagrangian;

  // Starts a search for the solutions that have these literals and cost at most `ceiling`. If it
  // `dives`, it branches on what is likely, and otherwise on what is in doubt.
  void plant(const Prices& prices, Value ceiling, const Lits& given, bool dives);
  // Visits one node. The ceiling follows the best solution down.
  void grow();
  bool is_exhausted() const { return is_exhausted_; }
  Value ceiling() const { return ceiling_; }
  const Trail& trail() const { return solver_.trail; }
  std::int64_t effort() const { return nodes_ + solver_.effort() + lagrangian.effort(); }

private:
  struct Fork {
    Lit other; // the branch that is left
    int level;
    Prices prices;
  };

  bool assume(const Lits& literals);
  bool visit();
  void try_candidate();
  std::optional<Lit> option_to_try() const;
  std::optional<Lit> leftover() const;
  void offer();

  const Problem& problem_;
  const Choices& choices_;
  SharedState& shared_;
  Solver solver_;
  std::vector<Fork> forks_;
  Prices prices_;
  Lits pending_; // to be assumed at the next node
  Value ceiling_ = 0;
  std::int64_t nodes_ = 0;
  bool dives_ = false, is_exhausted_ = true, is_refuted_;
};

} // namespace csl::bounding
