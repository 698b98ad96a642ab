#include "insertion/best_insertion.hpp"

#include <algorithm>
#include "schedule/tune.hpp"

namespace csl::insertion {
namespace {

constexpr float kNoCeiling = 1e30f;
// With setups, a slot so many places before the job is ready may still be the best.
constexpr int kLookBack = 3;

} // namespace

BestInsertion::BestInsertion(const Jobs& jobs, Random& random)
    : jobs_(jobs), random_(random), ceilings_(jobs.nodes.size(), kNoCeiling) {}

float BestInsertion::cost_of(const Lanes* ends) const {
  Lanes total{};
  for (int lane = 0; lane < jobs_.width; ++lane)
    total += jobs_.weights[lane] * greater(ends[lane] - jobs_.dues[lane], Lanes{});
  return sum_of(total);
}

float BestInsertion::cost_of(const JobGraph& graph) {
  ends_.resize(std::max<std::size_t>(ends_.size(), jobs_.width));
  graph.find_ends(ends_.data());
  return cost_of(ends_.data());
}

void BestInsertion::append(JobGraph& graph, int job) {
  slots_.clear();
  for (int node = jobs_.firsts[job]; node < jobs_.end_of(job); ++node) {
    const int machine = jobs_.nodes[node].ways[0].machine;
    slots_.push_back({0, machine == kNoMachine ? 0 : count(graph.sequences[machine])});
  }
  times_.assign(slots_.size() + 1, kNoCeiling);
  graph.insert(job, slots_, times_);
}

bool BestInsertion::insert(JobGraph& graph, int job, float limit) {
  graph_ = &graph;
  job_ = job, first_ = jobs_.firsts[job], length_ = jobs_.end_of(job) - first_;
  ends_.resize((length_ + 1) * jobs_.width);
  if (cost_of(graph) > limit) return false;
  ends_[0][0] = kNoPath;
  graph.find_tails(tails_);
  instants_.clear();
  if (jobs_.has_blocking)
    for (const int node : graph.order) instants_.push_back(graph.heads[node]);
  slots_.resize(length_), followers_.resize(length_), times_.resize(length_ + 1);
  visits_.resize(std::max(visits_.size(), length_ * jobs_.nodes.size()));
  best_slots_.clear();
  ++stamp_;
  valid_ = count(graph.order), watched_ = -1;
  bound_ = std::nextafter(limit, kNoCeiling);
  const int steps = steps_left_ = jobs_.is_permutation ? count(jobs_.nodes) : TUNE("STEPS", 4) * count(jobs_.nodes);
  blink_ = TUNE("JBLINK", 0.02) * 2 * random_.fraction();
  extend(0, 0);
  effort += count(graph.order) * (6 + jobs_.width) / 8 + (steps - steps_left_) * (6 + jobs_.width) / 4;
  if (best_slots_.empty()) return false;
  graph.insert(job, best_slots_, best_times_);
  effort += count(graph.order) / 2;
  return true;
}

void BestInsertion::extend(int depth, float ready) {
  if (depth == length_) {
    bound_ = cost_of(&ends_[depth * jobs_.width]);
    times_[depth] = ready;
    best_slots_ = slots_, best_times_ = times_;
    return;
  }
  if (jobs_.is_permutation && depth > 0) {
    try_slot(depth, ready, slots_[0]);
    return;
  }
  const Operation& operation = jobs_.nodes[first_ + depth];
  ready = std::max(ready, operation.release);
  for (int way = 0; way < count(operation.ways); ++way) {
    const int machine = operation.ways[way].machine;
    if (machine == kNoMachine) {
      try_slot(depth, ready, {way, 0});
      continue;
    }
    const std::vector<int>& sequence = graph_->sequences[machine];
    const auto is_gone = [&](int node) {
      const auto [source, gap] = graph_->release_of(node);
      return graph_->heads[source] + gap <= ready;
    };
    int place = static_cast<int>(std::ranges::partition_point(sequence, is_gone) - sequence.begin());
    for (; place > 0; --place) {
      if (!advance(graph_->ranks[graph_->release_of(sequence[place - 1]).first])) return;
      if (is_gone(sequence[place - 1])) break;
    }
    if (jobs_.has_setups) place = std::max(0, place - kLookBack);
    // A job that comes back to a machine must not pass itself.
    for (int earlier = 0; earlier < depth; ++earlier)
      if (jobs_.nodes[first_ + earlier].ways[slots_[earlier].way].machine == machine)
        place = std::max(place, slots_[earlier].place);
    if (depth > 0) {
      while (place <= count(sequence) && steps_left_ > 0 &&
             (random_.chance(blink_) || try_slot(depth, ready, {way, place})))
        ++place;
      continue;
    }
    const int places = count(sequence) + 1 - place, turn = random_.below(places);
    for (int i = 0; i < places && steps_left_ > 0; ++i)
      if (!random_.chance(blink_)) try_slot(0, ready, {way, place + (turn + i) % places});
  }
}

// Fills the next depth's row of ends, and returns its cost.
inline float BestInsertion::cost_with(int depth, float time, float own_rest, int pushed,
                                      float pushed_to, int waiter, float waiter_to) {
  const int width = jobs_.width;
  const Lanes *before = &ends_[depth * width], *own = &jobs_.reach[job_ * width],
              *first = &tails_[pushed * width], *second = &tails_[waiter * width];
  Lanes *after = &ends_[(depth + 1) * width], total{};
  for (int lane = 0; lane < width; ++lane) {
    after[lane] = greater(greater(before[lane], own[lane] + (time + own_rest)),
                          greater(first[lane] + pushed_to, second[lane] + waiter_to));
    total += jobs_.weights[lane] * greater(after[lane] - jobs_.dues[lane], Lanes{});
  }
  return sum_of(total);
}

// Returns whether a later slot on the machine may do.
bool BestInsertion::try_slot(int depth, float ready, Slot slot) {
  JobGraph& graph = *graph_;
  const Operation &operation = jobs_.nodes[first_ + depth], &next = jobs_.nodes[first_ + depth + 1];
  const auto [machine, length] = operation.ways[slot.way];
  const int row = operation.setup_rows[slot.way];
  int earlier = 0, later = 0;
  if (machine != kNoMachine) {
    const std::vector<int>& sequence = graph.sequences[machine];
    earlier = slot.place > 0 ? sequence[slot.place - 1] : 0;
    later = slot.place < count(sequence) ? sequence[slot.place] : 0;
  }
  --steps_left_;
  auto [source, gap] = earlier ? graph.release_of(earlier) : std::pair(0, 0.0f);
  float setup = 0, waiter_setup = 0;
  const int waiter = depth > 0 && jobs_.nodes[first_ + depth - 1].blocks ? followers_[depth - 1] : 0;
  if (jobs_.has_setups) {
    if (earlier) gap += jobs_.setup(machine, graph.row_of(earlier), row);
    if (later) setup = jobs_.setup(machine, row, graph.row_of(later));
    if (waiter)
      waiter_setup = jobs_.setup(graph.way_of(waiter).machine,
                                 jobs_.nodes[first_ + depth - 1].setup_rows[slots_[depth - 1].way],
                                 graph.row_of(waiter));
  }
  const bool pushes = !jobs_.is_permutation;
  if (pushes && earlier && !advance(graph.ranks[source])) return false;
  const float time = std::max({ready, operation.release, graph.heads[source] + gap});
  const float rest = length + next.lag + next.rest, free = time + length + setup;
  const float cost = cost_with(depth, time, rest, later, free, waiter, time + waiter_setup);
  if (cost >= bound_)
    return jobs_.has_setups || cost_with(depth, time, rest, 0, 0, waiter, time + waiter_setup) < bound_;
  if (pushes && (earlier || later)) {
    Visit& visit = visits_[depth * jobs_.nodes.size() + (later ? later : earlier)];
    if (later && visit.stamp == stamp_ && visit.time <= time && visit.cost <= cost) return true;
    if (later) visit = {stamp_, time, cost};
  }
  const Mark mark{valid_, watched_, journal_.size()};
  bool may_go_on = true, fits = true;
  if (pushes) {
    if (earlier) {
      set(ceilings_[source], std::min(ceilings_[source], time - gap));
      watched_ = std::max(watched_, graph.ranks[source]);
    }
    may_go_on = push(waiter, time + waiter_setup);
    fits = may_go_on && push(later, free);
  }
  if (fits) {
    slots_[depth] = slot, times_[depth] = time, followers_[depth] = later;
    extend(depth + 1, time + length + next.lag);
  }
  undo(mark);
  return may_go_on;
}

bool BestInsertion::push(int node, float time) {
  if (!node || time <= graph_->nodes[node].floor || time <= graph_->heads[node]) return true;
  set(graph_->nodes[node].floor, time);
  valid_ = std::min(valid_, graph_->ranks[node]);
  return advance(watched_);
}

// Makes the heads right up to a rank. Returns false if one passes its ceiling.
bool BestInsertion::advance(int last) {
  JobGraph& graph = *graph_;
  while (last >= 0 && last + 1 < count(instants_) && instants_[last + 1] == instants_[last]) ++last;
  if (last < valid_) return true;
  effort += (last - valid_) / 4;
  for (int rank = valid_; rank <= last;) {
    const int node = graph.order[rank++];
    const float head = graph.earliest(node);
    if (head <= graph.heads[node]) continue;
    if (head > ceilings_[node]) return false;
    set(graph.heads[node], head);
    rank = std::min(rank, graph.ranks[graph.waiter_of(node)]);
  }
  valid_ = last + 1;
  return true;
}

void BestInsertion::undo(Mark mark) {
  for (; journal_.size() > mark.logged; journal_.pop_back())
    *journal_.back().first = journal_.back().second;
  valid_ = mark.valid, watched_ = mark.watched;
}

} // namespace csl::insertion
