// Clauses over bound literals, with two watched literals each (Moskewicz et al. 2001).
#pragma once

#include <algorithm>

#include "core/trail.hpp"

namespace csl {

class Clauses {
public:
  explicit Clauses(Trail& trail) : trail_(trail) {}

  void grow();

  // At level 0 only. An `lbd` of 0 keeps the clause for ever. Returns false on a failure.
  bool add(Lits literals, int lbd = 0);

  // Adds a clause whose first literal is open and whose others are false, the second one last,
  // and infers the first.
  void learn(const Lits& literals, int lbd);

  // Visits the clauses that a bound's rise from `previous` may affect. Returns false on a failure.
  bool propagate(Lit risen, Value previous);

  void explain(Lit wanted, std::int32_t clause, Lits& out) const;
  Lits literals_of(std::int32_t clause) const;

  // Notes that a clause took part in a conflict.
  void mark_useful(std::int32_t clause);

  // At level 0 with no history: drops satisfied clauses and the less useful learnt ones.
  void reduce();

private:
  // A clause is a header followed by its literals, all in one array.
  struct Header {
    std::uint64_t size : 24;
    std::uint64_t resume : 24; // where the last search for a new watch ended (Gent 2013)
    std::uint64_t lbd : 12;
    std::uint64_t lives : 4; // reductions that it survives without being used
  };
  union Slot {
    Header header;
    Lit literal;
    Slot(Header value) : header(value) {}
    Slot(Lit value) : literal(value) {}
  };

  struct Watch {
    Lit blocker;
    std::int32_t threshold; // the bound that falsifies the watched literal, saturated
    std::uint32_t clause : 31;
    std::uint32_t is_binary : 1; // and the threshold is exact, so the blocker says it all
  };

  // A signed variable's watches are split by threshold, so that a rise visits only those it passes.
  struct Shelves {
    Value least;
    std::int32_t first;
    std::int16_t shift;
    std::int16_t last;

    std::int32_t at(Value bound) const {
      return first + static_cast<std::int32_t>(std::min<Value>((bound - least) >> shift, last));
    }
  };

  void build_shelves();
  bool visit(std::vector<Watch>& watches, Lit risen);
  std::int32_t store(const Lits& literals, int lbd);
  void watch(Lit literal, Lit blocker, std::int32_t clause, bool is_binary);
  int lbd_now(std::int32_t clause);

  Trail& trail_;
  std::vector<Slot> slots_;
  std::vector<Shelves> shelves_;
  std::vector<std::vector<Watch>> watches_;
  std::vector<std::int64_t> level_stamps_;
  std::int64_t stamp_ = 0;
};

} // namespace csl
