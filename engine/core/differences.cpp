#include "core/differences.hpp"

#include <algorithm>

namespace csl {
namespace {

// Most cycles run into an upper bound sooner than this, at no cost.
constexpr int kFirstCycleCheck = 32;

Reason pushed_by(std::int32_t edge) { return {Reason::kEdge, 2 * edge}; }
Reason ruled_out(std::int32_t edge) { return {Reason::kEdge, 2 * edge + 1}; }
bool is_push(Reason reason) { return reason.owner == Reason::kEdge && reason.data % 2 == 0; }

} // namespace

void Differences::grow() {
  arcs_.resize(2 * trail_.variables());
  guarded_.resize(arcs_.size());
  depths_.resize(arcs_.size());
  visits_.resize(arcs_.size());
}

void Differences::add(const Edge& edge) {
  if (edge.guard != kTrue) guarded_[edge.guard.subject().index()].push_back(count(edges_));
  for (const Edge& way : {edge, Edge{-edge.to, -edge.from, edge.gap, edge.guard}}) {
    arcs_[way.from.index()].push_back({way.gap, way.guard, way.to, count(edges_)});
    edges_.push_back(way);
  }
}

void Differences::drop_dead_arcs() {
  for (std::uint32_t from = 0; from < arcs_.size(); ++from)
    std::erase_if(arcs_[from], [&](const Arc& arc) {
      return trail_.is_false(arc.guard) ||
             trail_.most(Signed::at(from)) + arc.gap <= trail_.least(arc.to);
    });
}

bool Differences::propagate_all() {
  std::vector<Signed> finished;
  std::vector<bool> is_seen(arcs_.size());
  std::vector<std::pair<Signed, std::size_t>> path;
  for (std::uint32_t root = 0; root < arcs_.size(); ++root) {
    if (is_seen[root] || arcs_[root].empty()) continue;
    is_seen[root] = true;
    path.emplace_back(Signed::at(root), 0);
    while (!path.empty()) {
      const auto [node, position] = path.back();
      if (position == arcs_[node.index()].size()) {
        finished.push_back(node);
        path.pop_back();
        continue;
      }
      ++path.back().second;
      const Arc& arc = arcs_[node.index()][position];
      if (arc.guard == kTrue && !is_seen[arc.to.index()]) {
        is_seen[arc.to.index()] = true;
        path.emplace_back(arc.to, 0);
      }
    }
  }
  return std::all_of(finished.rbegin(), finished.rend(), [&](Signed x) { return propagate(x); });
}

inline bool Differences::push(Signed from, Signed to, Value bound, std::int32_t edge) {
  if (!trail_.set(Lit(to, bound), pushed_by(edge))) return false;
  const EventId cause = trail_.latest(from);
  const bool continues =
      cause >= trail_.level_start(trail_.level()) && is_push(trail_[cause].reason);
  const int depth = depths_[to.index()] = continues ? depths_[from.index()] + 1 : 1;
  return depth < kFirstCycleCheck || (depth & (depth - 1)) || !closes_cycle(to, depth);
}

bool Differences::propagate(Signed x) {
  const Value least = trail_.least(x);
  for (const Arc& arc : arcs_[x.index()]) {
    const Value bound = least + arc.gap;
    // Few arcs do anything, and which of these tests says so is unpredictable: hence no short cuts.
    const bool pushes = trail_.is_true(arc.guard) & (bound > trail_.least(arc.to));
    const bool misfits = !trail_.is_false(arc.guard) & (bound > trail_.most(arc.to));
    if (!(pushes | misfits)) continue;
    if (!pushes)
      trail_.set(~arc.guard, ruled_out(arc.edge));
    else if (!push(x, arc.to, bound, arc.edge))
      return false;
  }
  for (const std::int32_t first : guarded_[x.index()]) {
    if (edges_[first].guard.bound() > least) continue;
    if (would_close_cycle(first)) return false;
    for (const std::int32_t id : {first, first + 1}) {
      const Edge& edge = edges_[id];
      const Value bound = trail_.least(edge.from) + edge.gap;
      if (bound > trail_.least(edge.to) && !push(edge.from, edge.to, bound, id)) return false;
    }
  }
  return true;
}

// Searches forward in time from a new edge's head, and only as far as its tail's earliest time.
bool Differences::would_close_cycle(std::int32_t id) {
  const Edge& edge = edges_[id];
  const Value horizon = trail_.least(edge.from);
  if (edge.gap <= 0 || trail_.least(edge.to) > horizon) return false;
  reached_.assign(1, id);
  visits_[edge.to.index()] = {++search_, id};
  for (int next = 0; next < count(reached_); ++next)
    for (const Arc& arc : arcs_[edges_[reached_[next]].to.index()]) {
      if ((trail_.least(arc.to) > horizon) | !trail_.is_true(arc.guard) | (arc.gap < 0)) continue;
      if (visits_[arc.to.index()].search == search_) continue;
      visits_[arc.to.index()] = {search_, arc.edge};
      reached_.push_back(arc.edge);
      if (arc.to != edge.from) continue;
      cycle_.assign(1, edge);
      while (cycle_.back().from != edge.to)
        cycle_.push_back(edges_[visits_[cycle_.back().from.index()].edge]);
      return fail_on_cycle();
    }
  return false;
}

bool Differences::fail_on_cycle() {
  Lits guards;
  for (const Edge& edge : cycle_) guards.push_back(edge.guard);
  return !trail_.set(kFalse, {Reason::kCycle, trail_.note_literals(guards)});
}

// A cycle among the edges that last pushed each bound has positive length, as in Bellman-Ford.
// Without this check, bounds would creep round it across the whole horizon.
bool Differences::closes_cycle(Signed start, int steps) {
  cycle_.clear();
  Signed node = start;
  Value length = 0;
  do {
    const EventId cause = trail_.latest(node);
    if (steps-- == 0 || cause == kAtRoot || !is_push(trail_[cause].reason)) return false;
    cycle_.push_back(edge_of(trail_[cause].reason.data));
    length += cycle_.back().gap;
    node = cycle_.back().from;
  } while (node != start);
  return length > 0 && fail_on_cycle();
}

void Differences::explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const {
  const Edge& edge = edge_of(data);
  if (data % 2 == 0) {
    out.emplace_back(edge.from, wanted.bound() - edge.gap);
    if (edge.guard != kTrue) out.push_back(edge.guard);
    return;
  }
  // The edge did not fit. Keep the older bound, and weaken the newer one as far as that allows.
  Lit newer(edge.from, trail_.least_before(edge.from, moment));
  Lit older(-edge.to, trail_.least_before(-edge.to, moment));
  if (trail_.cause_of(newer) < trail_.cause_of(older)) std::swap(newer, older);
  out.push_back(older);
  out.emplace_back(newer.subject(), 1 - edge.gap - older.bound());
}

} // namespace csl
