// Runs all constraints to a fixpoint over one trail, and explains any inference on it.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <limits>
#include <memory>

#include "core/clauses.hpp"
#include "core/differences.hpp"
#include "core/propagator.hpp"

namespace csl {

// Thrown out of any long loop once the caller has asked to stop.
struct Interrupted {};
// Bounds that push each other round a cycle of sums move a unit at a time.
struct Creeping {};

class Solver {
public:
  explicit Solver(const std::atomic<bool>& stop) : stop_(stop) {}
  Solver(const Solver&) = delete;

  Trail trail;
  Clauses clauses{trail};

  // These are for level 0. A constraint that fails at once makes `propagate` fail from then on.
  void add_variables(const Values& lower, const Values& upper); // those that it does not have yet
  Var add_variable(Value least, Value most);
  Lit add_boolean() { return Lit(Signed::plus(add_variable(0, 1)), 1); }
  void add_clause(Lits literals, int lbd = 0);
  void add_edge(Edge edge);
  template <class Kind, class... Arguments> Propagator* add(Arguments&&... arguments) {
    attach(std::make_unique<Kind>(trail, std::forward<Arguments>(arguments)...));
    return propagators_.back().propagator.get();
  }

  // Returns false on a failure, which `explain_failure` then describes.
  bool propagate();
  void backtrack(int level);
  // At level 0, after `propagate`: drops what can no longer matter, and poor learnt clauses.
  void tidy();

  // Appends literals that were true before the event and imply `wanted`, a literal that it made
  // true.
  void explain(Lit wanted, EventId event, Lits& out) const {
    explain(wanted, trail[event].reason, event, out);
  }
  // Appends true literals that cannot all hold.
  void explain_failure(Lits& out) const;

  // Above the root, propagation throws `Creeping` once it reaches this event.
  EventId last_event = std::numeric_limits<EventId>::max();
  void check_stop() const {
    if (stop_.load(std::memory_order_relaxed)) throw Interrupted{};
  }
  // Grows with the work done, and is the same on every run.
  std::int64_t effort() const { return effort_; }

private:
  void attach(std::unique_ptr<Propagator> propagator);
  void grow();
  void wake(std::int32_t number);
  bool run_to_fixpoint();
  bool propagate_events();
  void explain(Lit wanted, Reason reason, EventId moment, Lits& out) const;
#ifdef CSL_CHECKING
  void check_explanation(Lit wanted, Reason reason, EventId moment,
                         std::span<const Lit> because) const;
#endif

  struct Attached {
    std::unique_ptr<Propagator> propagator;
    std::int32_t size;
    Cost cost;
    bool is_queued;
  };

  const std::atomic<bool>& stop_;
  Differences differences_{trail};
  std::vector<Attached> propagators_;
  std::vector<std::vector<std::int32_t>> listeners_;
  std::array<std::deque<std::int32_t>, 3> queues_;
  EventId next_event_ = 0;
  bool has_new_edges_ = false;
  bool is_refuted_ = false;
  std::int64_t effort_ = 0;
};

} // namespace csl
