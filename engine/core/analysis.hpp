// Turns a failure into a learnt clause at the first unique implication point.
#pragma once

#include "core/solver.hpp"

namespace csl {

struct LearntClause {
  Lits literals; // ordered as Clauses::learn wants it; empty if there is no solution
  int level = 0; // to jump back to
  int lbd = 0; // literal block distance: its number of decision levels (Audemard and Simon 2009)
};

class Analysis {
public:
  explicit Analysis(Solver& solver) : solver_(solver), trail_(solver.trail) {}

  // `conflict` holds true literals that cannot all hold. The trail is left as it is.
  const LearntClause& analyse(const Lits& conflict);

  // Every literal that the last analysis met.
  const Lits& involved() const { return involved_; }

private:
  // The strongest bound on one signed variable in the conflict so far.
  struct Need {
    Value bound = 0;
    EventId event = kAtRoot;
  };
  // What minimisation found out about an event's bound, up to or from `bound`.
  struct Finding {
    std::int64_t stamp = 0;
    Value bound = 0;
    bool is_implied = false;
  };

  void require(Lit literal);
  bool move_to_highest_level();
  EventId resolve_to_one_literal();
  void minimise();
  bool is_implied(Lit literal, EventId event, EventId candidate, int depth);
  void write_learnt();
  void explain(Lit literal, EventId event);
  Need& need_of(EventId event) { return needs_[trail_[event].literal.subject().index()]; }

  Solver& solver_;
  Trail& trail_;
  std::vector<Need> needs_;
  Lits involved_;
  EventId level_start_ = 0;
  int open_ = 0; // needs at or after `level_start_`
  std::vector<EventId> kept_;
  Lits reasons_;
  std::vector<Finding> findings_;
  std::vector<std::int64_t> level_stamps_;
  std::int64_t stamp_ = 0;
  LearntClause learnt_;
#ifdef CSL_CHECKING
  void check_learnt(const Lits& conflict);
  std::vector<Lits> steps_; // each holds literals that cannot all be true
#endif
};

} // namespace csl
