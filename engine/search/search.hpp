// Conflict-driven search on one problem, a restart at a time.
#pragma once

#include <bit>
#include <functional>

#include "core/analysis.hpp"
#include "search/brancher.hpp"
#include "search/outcome.hpp"
#include "search/shared_state.hpp"

namespace csl {

class Search {
public:
  Search(const Problem& problem, SearchParameters parameters, Random& random,
         const std::atomic<bool>& stop);

  Solver solver;
  Brancher brancher;
  // Sees each learnt clause.
  std::function<void(const LearntClause&)> on_learnt;

  // Searches until a solution, a proof, or so many more conflicts or units of effort. Assumptions
  // are decided first, and the search pauses if one turns out false. The trail stays where the
  // search stopped.
  Outcome run(std::int64_t conflicts, std::span<const Lit> assumptions = {},
              std::int64_t effort = kInfinity);
  // Looks for a solution without learning, many decisions to one propagation. It suits a problem
  // with little left to choose, where a long sum would otherwise be added up for every decision.
  // If it fails, it goes back to level 0.
  bool dive();
  // At level 0, adds the variables and constraints of a problem that continues the first one.
  void extend(const Problem& more, Random& random);
  // At level 0. It is no part of `values`.
  Var add_variable(Value least, Value most, Random& random);
  // After a pause: the positions of assumptions that cannot all hold, if the search has met any.
  std::vector<int> core_of(std::span<const Lit> assumptions) const;
  // Goes back to level 0, where clauses may be added. Returns false if there is no solution.
  bool restart();
  // Whether propagation alone refutes a literal, which is then learnt.
  bool refutes(Lit literal);
  // Rules out the current values of these variables, which the brancher must have put first.
  bool exclude(const std::vector<bool>& is_shown);

  // The problem's own variables, after kSolution.
  Values values() const;
  std::int64_t conflicts() const { return conflicts_; }
  std::int64_t decisions() const { return decisions_; }

private:
  bool propagate_or_retreat();
  bool leap();
  bool learn_from_failure();
  bool learn(bool is_permanent);
  void append_reasons(const Lits& clause);
  void backtrack(int level);

  Analysis analysis_{solver};
  Var variables_;
  bool credits_reasons_;
  std::int64_t retreats_ = 0;
  bool may_leap_ = true;
  std::size_t assumed_ = 0; // the first so many assumptions are known to hold
  Lits conflict_;
  std::int64_t conflicts_ = 0;
  std::int64_t decisions_ = 0;
  std::int64_t next_reduction_;
  int reductions_ = 0;
};

// 1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman 1993), from round 1.
inline std::int64_t luby(unsigned round) {
  while (!std::has_single_bit(round + 1)) round -= std::bit_floor(round) - 1;
  return (round + 1) / 2;
}

// Adds a search's work to the totals when it goes out of scope.
class Tally {
public:
  Tally(const Search& search, Statistics& totals)
      : search_(search), totals_(totals), conflicts_(search.conflicts()),
        decisions_(search.decisions()) {}
  ~Tally() {
    totals_.conflicts += search_.conflicts() - conflicts_;
    totals_.decisions += search_.decisions() - decisions_;
  }

private:
  const Search& search_;
  Statistics& totals_;
  std::int64_t conflicts_, decisions_;
};

} // namespace csl
