// Chooses decisions: variables by their part in recent conflicts, values from the best solution
// (Demirović, Chu and Stuckey 2018).
#pragma once

#include "search/chronological.hpp"
#include "search/loader.hpp"
#include "search/random.hpp"
#include "search/vsids_heap.hpp"

namespace csl {

class Brancher {
public:
  Brancher(const Problem& problem, Layout layout, const Trail& trail, SearchParameters parameters,
           Random& random);

  // Takes in the variables that the trail has gained.
  void grow(Random& random);
  // Prefers these values from now on. They may cover only the first variables.
  void follow(const Values& values);
  // Decides these variables before any other.
  void put_first(const std::vector<Var>& variables);
  // Whether to place tasks chronologically ahead of all else.
  void set_greedy(std::optional<DispatchRule> rule) {
    is_greedy_ = rule.has_value();
    chronological_.set_rule(rule);
  }

  void note_conflict(const Lits& involved);
  void before_backtrack(int level);
  // An open literal on what is worth branching on, if there is one.
  std::optional<Lit> next_choice();
  // Then an open literal on any variable, or none if all are fixed.
  std::optional<Lit> next_leftover();
  // The literals that put every task at its earliest start, if order Booleans govern them all.
  Lits earliest_starts() const;

private:
  std::optional<Lit> most_active();
  Lit towards_target(Var var) const;
  void guess_targets(const Problem& problem);

  const Problem& problem_;
  const Trail& trail_;
  Layout layout_;
  SearchParameters parameters_;
  Chronological chronological_;
  VsidsHeap heap_;
  double increment_ = 1;
  std::int64_t conflicts_ = 0;
  std::vector<std::int64_t> bumped_at_;
  Values targets_;
  Lits pivots_; // each variable's literal in its last conflict
  std::vector<Var> completion_; // every variable, in the order in which leftovers are fixed
  std::vector<Var> wanting_late_; // the times that it may pay to delay
  int completed_ = 0, delayed_ = 0;
  int leading_ = 0; // the first so many of `completion_` go before everything else
  bool is_guided_ = false;
  bool is_greedy_ = false;
};

} // namespace csl
