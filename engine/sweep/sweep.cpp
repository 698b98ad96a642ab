#include "sweep/sweep.hpp"

#include <bit>

#include "schedule/order_moves.hpp"
#include "schedule/tune.hpp"

namespace csl::sweep {
namespace {

constexpr int kLastInBucket = -1, kInNoBucket = -2;
constexpr int kMostRivals = 4; // of the operations that wait behind the next
constexpr int kMostGaps = 12; // that an operation looks at on another machine
#define kReassignChance TUNE("RC", 0.5)
// Of the time that a move adds to the machines, beside what it adds to the longest path.
#define kWorkWeight TUNE("WW", 0.5)
constexpr Value kNoPathYet = -kInfinity / 2;

} // namespace

Sweep::Sweep(Network& network, Random& random)
    : network_(network), operations_(network.operations), places_(network.places), random_(random) {}

void Sweep::run(Side side, Value from, Value until, double temperature) {
  const int size = network_.none();
  buckets_.resize(size, kLastInBucket);
  next_in_bucket_.resize(size, kInNoBucket);
  ranks_.resize(size + 1, std::numeric_limits<double>::infinity());
  bucket_bits_ = std::bit_width(static_cast<std::uint64_t>(std::max<Value>(0, until - from) * 2 / size));
  from_ = from;
  bucket_ = fixed_ = 0;
  temperature_ = static_cast<float>(temperature);
  cursors_.clear();
  while (network_.ring_of(count(cursors_)) < count(places_))
    cursors_.push_back(network_.ring_of(count(cursors_)));
  side == kForward ? pass<kForward>() : pass<kBackward>();
  effort += size;
}

template <Side side> void Sweep::pass() {
  const int size = network_.none();
  for (int op = 0; op < size; ++op) operations_[op].waiting = count(network_.links[side][op]);
  for (int op = 0; op < size; ++op)
    if (operations_[op].waiting == 0) operations_[op].ready[side] = network_.floors[side][op];
  for (int op = 0; op < size; ++op) announce<side>(op);
  for (; bucket_ < size; ++bucket_)
    while (buckets_[bucket_] != kLastInBucket) {
      const int op = buckets_[bucket_];
      buckets_[bucket_] = std::exchange(next_in_bucket_[op], kInNoBucket);
      // With no arc into it, this is its only chance to go elsewhere.
      if (temperature_ > 0 && network_.has_choices && network_.links[side][op].empty() && is_next<side>(op))
        reassign<side>(op);
      if (is_next<side>(op) && next_in_bucket_[op] == kInNoBucket) fix<side>(temperature_ > 0 ? let_pass<side>(op) : op);
    }
}

// Whether all that comes before it is fixed, and it is not.
template <Side side> bool Sweep::is_next(int op) const {
  const Operation& operation = operations_[op];
  if (operation.waiting != 0) return false;
  for (int use = 0; use < operation.uses; ++use)
    if (const Place& place = places_[network_.place_of(op, use)];
        place.neighbour[side] != cursors_[place.machine])
      return false;
  return true;
}

template <Side side> void Sweep::announce(int op) {
  if (op == network_.none() || next_in_bucket_[op] != kInNoBucket || !is_next<side>(op)) return;
  const Value end = network_.end_from<side>(operations_[op], start_of<side>(op));
  const Value bucket = std::clamp<Value>((end - from_) >> bucket_bits_, bucket_, count(buckets_) - 1);
  next_in_bucket_[op] = std::exchange(buckets_[bucket], op);
}

template <Side side> void Sweep::fix(int op) {
  constexpr Side far = opposite(side);
  Operation& operation = operations_[op];
  operation.reach[side] = network_.end_from<side>(operation, start_of<side>(op));
  operation.waiting = -1;
  ranks_[op] = -++fixed_;
  for (int use = 0; use < operation.uses; ++use) {
    const int place = network_.place_of(op, use);
    cursors_[places_[place].machine] = place;
    announce<side>(places_[places_[place].neighbour[far]].op);
  }
  for (const Link link : network_.links[far][op]) {
    Operation& later = operations_[link.other];
    if (--later.waiting > 0) continue;
    later.ready[side] = network_.floors[side][link.other];
    for (const auto [earlier, lag] : network_.links[side][link.other])
      later.ready[side] = std::max(later.ready[side], operations_[earlier].reach[side] + lag);
    if (temperature_ > 0 && network_.has_choices) reassign<side>(link.other);
    announce<side>(link.other);
  }
}

// By its arcs and its neighbours on machines, as they were last timed.
template <Side side> inline Value Sweep::start_of(int op, int except_machine) const {
  const Operation& operation = operations_[op];
  Value start = operation.ready[side];
  if (except_machine >= 0 && operation.uses == 1) return start;
  for (int use = 0; use < operation.uses; ++use) {
    const Place &place = places_[network_.place_of(op, use)], &before = places_[place.neighbour[side]];
    if (place.machine != except_machine)
      start = std::max(start, operations_[before.op].reach[side] + network_.setup<side>(before, place));
  }
  return start;
}

template <Side side> inline void Sweep::append(Stretch& stretch, const Place& place) const {
  const Value start = std::max(stretch.time + network_.setup<side>(*stretch.last, place),
                               start_of<side>(place.op, place.machine));
  stretch.time = network_.end_from<side>(operations_[place.op], start);
  stretch.path = std::max(stretch.path, stretch.time + start_of<opposite(side)>(place.op, place.machine));
  stretch.last = &place;
}

template <Side side> inline Value Sweep::path_on_to(const Stretch& stretch, const Place& next) const {
  return std::max(stretch.path, stretch.time + network_.setup<side>(*stretch.last, next) +
                                    operations_[next.op].reach[opposite(side)]);
}

// From a place back to the fixed part of its machine, or some way towards it.
template <Side side> void Sweep::renew_tails(int place) {
  constexpr Side far = opposite(side);
  for (int left = kMostGaps; left > 0 && place != cursors_[places_[place].machine]; --left) {
    Operation& operation = operations_[places_[place].op];
    operation.reach[far] = network_.end_from<far>(operation, start_of<far>(places_[place].op));
    place = places_[place].neighbour[side];
  }
}

inline bool Sweep::accepts(Value rise) {
  const float excess = static_cast<float>(rise) / temperature_;
  return excess <= 0 || (excess < 8 && random_.chance(std::exp(-excess)));
}

// On its other machines, nothing may be left before it.
template <Side side> inline bool Sweep::can_pass(const Place& place, int op) const {
  for (int use = 0; use < operations_[op].uses && operations_[op].uses > 1; ++use)
    if (const Place& other = places_[network_.place_of(op, use)];
        &other != &place && other.neighbour[side] != cursors_[other.machine])
      return false;
  return true;
}

// Returns the operation to fix: this one, or one that has passed it on one of its machines.
template <Side side> int Sweep::let_pass(int op) {
  constexpr Side far = opposite(side);
  const int uses = operations_[op].uses;
  if (uses == 0) return op;
  const Place* queue[kMostRivals + 1] = {&places_[network_.place_of(op, uses > 1 ? random_.below(uses) : 0)]};
  const int cursor = cursors_[queue[0]->machine];
  const Stretch fixed{&places_[cursor], operations_[places_[cursor].op].reach[side], kNoPathYet};
  Stretch old = fixed;
  append<side>(old, *queue[0]);
  const Value first_end = old.time;
  Value least_rise = kInfinity;
  int best = 0;
  for (int rival = 1, appended = 1; rival <= kMostRivals; ++rival) {
    const Place& place = *(queue[rival] = &places_[queue[rival - 1]->neighbour[far]]);
    if (place.op == network_.none()) break;
    const Operation& operation = operations_[place.op];
    if (operation.waiting > 0 || operation.ready[side] >= first_end || !can_pass<side>(place, place.op))
      continue;
    while (appended <= rival) append<side>(old, *queue[appended++]);
    Stretch trial = fixed;
    append<side>(trial, place);
    for (int passed = 0; passed < rival; ++passed) append<side>(trial, *queue[passed]);
    const Place& rest = places_[place.neighbour[far]];
    const Value rise = path_on_to<side>(trial, rest) - path_on_to<side>(old, rest);
    if (rise < least_rise) best = rival, least_rise = rise;
  }
  if (best == 0 || !accepts(least_rise)) return op;
  const int winner = static_cast<int>(queue[best] - places_.data());
  const int last_passed = queue[best]->neighbour[side];
  network_.unlink(winner);
  network_.link(side, winner, cursor);
  renew_tails<side>(last_passed);
  return queue[best]->op;
}

template <Side side> inline int Sweep::next_after(int place, int except_op) const {
  const int next = places_[place].neighbour[opposite(side)];
  return places_[next].op == except_op ? places_[next].neighbour[opposite(side)] : next;
}

// Moves a gap on past the operations up to a rank.
template <Side side> inline void Sweep::advance(Gap& gap, double rank) const {
  for (int next; ranks_[places_[next = next_after<side>(gap.after, gap.own.op)].op] <= rank;) {
    Stretch stretch{&places_[gap.after], gap.time, kNoPathYet};
    append<side>(stretch, places_[next]);
    gap.after = next, gap.time = stretch.time;
  }
}

// The longest path through an operation where it is, and through the gaps that it would leave.
template <Side side> std::pair<Value, Value> Sweep::paths_at_places(int op) const {
  constexpr Side far = opposite(side);
  const Operation& operation = operations_[op];
  Value start = operation.ready[side], without = kNoPathYet;
  for (int use = 0; use < operation.uses; ++use) {
    const Place& place = places_[network_.place_of(op, use)];
    int first = place.neighbour[side];
    for (int left = kMostGaps; left > 0 && first != cursors_[place.machine]; --left)
      first = places_[first].neighbour[side];
    Stretch stretch{&places_[first], operations_[places_[first].op].reach[side], kNoPathYet};
    while (&places_[stretch.last->neighbour[far]] != &place)
      append<side>(stretch, places_[stretch.last->neighbour[far]]);
    start = std::max(start, stretch.time + network_.setup<side>(*stretch.last, place));
    stretch.path = kNoPathYet;
    without = std::max(without, path_on_to<side>(stretch, places_[place.neighbour[far]]));
  }
  return {network_.end_from<side>(operation, start) + start_of<far>(op), without};
}

// Draws another way, and tries the first few gaps on its machines (Mastrolilli and Gambardella 2000).
template <Side side> void Sweep::reassign(int op) {
  constexpr Side far = opposite(side);
  const int others = network_.first_ways[op + 1] - network_.first_ways[op] - 1;
  if (others == 0 || !random_.chance(kReassignChance)) return;
  const Operation& operation = operations_[op];
  const int number = network_.first_ways[op] + (others > 8 && random_.chance(0.7) ? schedule::draw_distance(others, random_) : 1 + random_.below(others));
  const Way& way = network_.ways[number];
  gaps_.clear();
  for (const auto [machine, row] : network_.uses_of(way))
    gaps_.push_back({{{}, op, machine, row}, cursors_[machine], operations_[places_[cursors_[machine]].op].reach[side]});
  double limit = 1;
  for (const Link link : network_.links[far][op]) limit = std::min(limit, ranks_[link.other]);
  const auto [old_path, old_gaps] = paths_at_places<side>(op);
  Value old_load = operation.work * operation.uses;
  for (int use = 0; use < operation.uses; ++use) {
    const Place& place = places_[network_.place_of(op, use)];
    const Place &before = places_[place.neighbour[side]], &next = places_[place.neighbour[far]];
    old_load += network_.setup<side>(before, place) + network_.setup<side>(place, next) - network_.setup<side>(before, next);
  }

  Value least_rise = kInfinity;
  double best_rank = 0, rank = -2.0 * network_.none();
  for (int left = kMostGaps; left > 0 && rank < limit; --left, ++effort) {
    Value start = operation.ready[side], tail = operation.ready[far], before = old_path;
    Value load = way.work * way.uses;
    double next_rank = limit;
    for (Gap& gap : gaps_) {
      advance<side>(gap, rank);
      const Place &last = places_[gap.after], &next = places_[next_after<side>(gap.after, op)];
      const Value into = network_.setup<side>(last, gap.own), out_of = network_.setup<side>(gap.own, next);
      const Value across = network_.setup<side>(last, next), rest = operations_[next.op].reach[far];
      start = std::max(start, gap.time + into);
      tail = std::max(tail, out_of + rest);
      before = std::max(before, gap.time + across + rest);
      load += into + out_of - across;
      next_rank = std::min(next_rank, ranks_[next.op]);
    }
    const Value rise = std::max(old_gaps, network_.end_from<side>(way, start) + tail) - before +
                       static_cast<Value>(kWorkWeight * static_cast<double>(load - old_load));
    const double between = std::max(std::midpoint(rank, next_rank), next_rank - 0.5);
    // Its own place is no move.
    const bool stays = number == operation.way && (gaps_.empty() || gaps_[0].after == places_[op].neighbour[side]);
    if (rise < least_rise && rank < between && between < next_rank && !stays) least_rise = rise, best_rank = between;
    rank = next_rank;
  }
  if (least_rise < kInfinity && accepts(least_rise)) move_to<side>(op, number, best_rank);
}

template <Side side> void Sweep::move_to(int op, int way, double rank) {
  constexpr Side far = opposite(side);
  Operation& operation = operations_[op];
  gaps_.clear();
  for (int use = 0; use < operation.uses; ++use) {
    const int place = network_.place_of(op, use);
    gaps_.push_back({places_[place], 0, 0});
    network_.unlink(place);
    renew_tails<side>(places_[place].neighbour[side]);
  }
  network_.set_way(op, way);
  ranks_[op] = rank;
  for (int use = 0; use < operation.uses; ++use) {
    const int place = network_.place_of(op, use);
    int after = cursors_[places_[place].machine];
    while (ranks_[places_[places_[after].neighbour[far]].op] < rank) after = places_[after].neighbour[far];
    network_.link(side, place, after);
  }
  operation.reach[far] = network_.end_from<far>(operation, start_of<far>(op));
  for (int use = 0; use < operation.uses; ++use) renew_tails<side>(network_.place_of(op, use));
  for (const Gap& left : gaps_) announce<side>(places_[left.own.neighbour[far]].op);
  effort += 2;
}

} // namespace csl::sweep
