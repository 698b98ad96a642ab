// Difference constraints as a graph, so that one scan pushes bounds and decides order Booleans.
#pragma once

#include "core/trail.hpp"
#include "model/problem.hpp"

namespace csl {

class Differences {
public:
  explicit Differences(Trail& trail) : trail_(trail) {}

  void grow();
  // The ends are on different variables.
  void add(const Edge& edge);
  // At level 0.
  void drop_dead_arcs();

  // Follows every edge once in topological order, which spares long chains a quadratic start.
  bool propagate_all();
  // Follows the edges out of `x` and those that it switches on. Returns false on a failure.
  bool propagate(Signed x);

  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const;
  const Edge& edge_of(std::int32_t data) const { return edges_[data / 2]; }
  // The edges of the cycle that caused the last failure of that kind.
  const std::vector<Edge>& cycle() const { return cycle_; }

private:
  struct Arc {
    Value gap;
    Lit guard;
    Signed to;
    std::int32_t edge;
  };

  struct Visit {
    std::int64_t search = 0;
    std::int32_t edge = 0; // by which it was reached
  };

  bool push(Signed from, Signed to, Value bound, std::int32_t edge);
  bool would_close_cycle(std::int32_t edge);
  bool fail_on_cycle();
  bool closes_cycle(Signed start, int steps);

  Trail& trail_;
  std::vector<Edge> edges_; // each is followed by its mirror image
  std::vector<std::vector<Arc>> arcs_;
  std::vector<std::vector<std::int32_t>> guarded_;
  std::vector<std::int32_t> depths_; // roughly, the length of the chain that pushed each bound
  std::vector<Edge> cycle_;
  std::vector<Visit> visits_;
  std::vector<std::int32_t> reached_;
  std::int64_t search_ = 0;
};

} // namespace csl
