// Chooses decisions: variables by their part in recent conflicts, values from the best solution
// (Demirović, Chu and Stuckey 2018).
#pragma once

#include "search/activity.hpp"
#include "search/chronological.hpp"
#include "search/loader.hpp"
#include "search/random.hpp"

namespace csl {

struct Style {
  double decay = 0.95;
  // Whether a value that the search arrives at replaces the one from the best solution.
  bool saves_phases = false;
};

class Brancher {
public:
  Brancher(const Problem& problem, Layout layout, const Trail& trail, Style style, Random& random);

  // Prefers these values from now on. They may cover only the first variables.
  void follow(const Values& values);
  // Decides these variables before any other.
  void put_first(const std::vector<Var>& variables);
  // Whether to place tasks chronologically ahead of all else.
  void set_greedy(bool is_greedy) { is_greedy_ = is_greedy; }
  bool has_tasks() const { return chronological_.has_tasks(); }

  void note_conflict(const Lits& involved);
  void before_backtrack(int level);
  // An open literal, or none if every variable is fixed.
  std::optional<Lit> next();

private:
  std::optional<Lit> most_active();
  Lit towards_target(Var var) const;
  void guess_targets(const Problem& problem);

  const Trail& trail_;
  Layout layout_;
  Style style_;
  Chronological chronological_;
  ActivityHeap heap_;
  double increment_ = 1;
  std::int64_t conflicts_ = 0;
  std::vector<std::int64_t> bumped_at_;
  Values targets_;
  Lits pivots_; // each variable's literal in its last conflict
  std::vector<Var> parked_;
  std::vector<Var> completion_; // every variable, in the order in which leftovers are fixed
  int completed_ = 0;
  int leading_ = 0; // the first so many of `completion_` go before everything else
  bool is_guided_ = false;
  bool is_greedy_ = false;
};

} // namespace csl
