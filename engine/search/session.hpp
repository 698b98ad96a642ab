// One search that answers a series of questions, and keeps what it learns from one to the next.
#pragma once

#include "search/search.hpp"

namespace csl {

class Session {
public:
  Session(Problem problem, std::uint64_t seed);

  std::atomic<bool> stop = false;

  // `more` has all variables, and only the new constraints, which are clauses and sums.
  void extend(const Problem& more);
  // kExhausted means that the assumptions at the positions in `core` cannot all hold.
  Outcome solve(const Lits& assumptions, std::int64_t conflicts);

  Values values() const { return search_.values(); }
  const std::vector<int>& core() const { return core_; }
  const Search& search() const { return search_; }

private:
  const Problem problem_;
  Random random_;
  Search search_;
  std::vector<int> core_;
  bool has_solution_ = false;
};

} // namespace csl
