#include "insertion/best_insertion.hpp"

#include <algorithm>
#include <cmath>

namespace csl::insertion {
namespace {

constexpr float kNoCeiling = 1e30f;
// With setups, a slot so many places before the job is ready may still be the best.
constexpr int kLookBack = 3;
constexpr int kStepsPerNode = 12; // after which the branch and bound stops
// The chance of skipping a slot (Christiaens and Vanden Berghe 2020).
constexpr double kMostBlink = 0.02;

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

bool BestInsertion::insert(JobGraph& graph, int job, float limit, Period period) {
  period_ = period;
  graph_ = &graph;
  job_ = job, first_ = jobs_.firsts[job], length_ = jobs_.end_of(job) - first_;
  ends_.resize((length_ + 1) * jobs_.width);
  if (cost_of(graph) > limit) return false;
  [[maybe_unused]] const float old_finish = ends_[0][0];
  ends_[0][0] = kNoPath;
  graph.find_tails(tails_);
  instants_.clear();
  if (jobs_.has_blocking)
    for (const int node : graph.order) instants_.push_back(graph.heads[node]);
  slots_.resize(length_), followers_.resize(length_), times_.resize(length_ + 1);
  visits_.resize(std::max(visits_.size(), 2 * length_ * jobs_.nodes.size()));
  best_slots_.clear();
  ++stamp_;
  valid_ = count(graph.order), watched_ = -1;
  bound_ = std::nextafter(limit, kNoCeiling);
  const int steps = steps_left_ = kStepsPerNode * count(jobs_.nodes);
  blink_ = kMostBlink * random_.fraction();
  time_price_ = static_cast<float>(random_.fraction() * jobs_.shop.model->unit_cost);
  extend(0, 0);
  effort +=
      count(graph.order) * (6 + jobs_.width) / 8 + (steps - steps_left_) * (6 + jobs_.width) / 4;
  if (best_slots_.empty()) return false;
  effort += count(graph.order) / 2;
  if (!graph.insert(job, best_slots_, best_times_)) return false;
#ifdef CSL_CHECKING
  check(graph, old_finish);
#endif
  return true;
}

void BestInsertion::extend(int depth, float ready) {
  if (depth == length_) {
    bound_ = cost_of(&ends_[depth * jobs_.width]);
    best_finish_ = ends_[depth * jobs_.width][0];
    times_[depth] = ready;
    best_slots_ = slots_, best_times_ = times_;
    return;
  }
  const Operation& operation = jobs_.nodes[first_ + depth];
  ready = std::max(ready, operation.release);
  if (jobs_.is_permutation && depth > 0) {
    try_slot(depth, ready, slots_[0]);
    return;
  }
  // The slots are priced first, so that the cheapest can be tried first.
  const std::size_t first_offer = offers_.size();
  for (int way = 0; way < count(operation.ways); ++way) {
    const int machine = operation.ways[way].machine;
    const int last = machine == kNoMachine ? 0 : count(graph_->sequences[machine]);
    for (int place =
             first_place(depth, machine, depth == 0 ? std::max(ready, period_.from) : ready);
         place <= last; ++place) {
      if (random_.chance(blink_)) continue;
      const Contact contact = contact_at(depth, {way, place});
      const float time = std::max(ready, graph_->heads[contact.source] + contact.source_gap);
      if (const float cost = cost_with(depth, time, contact); cost < bound_)
        offers_.push_back({cost + time_price_ * time, {way, place}});
      else if (!jobs_.has_setups && cost_with(depth, time, contact.pushing_none()) >= bound_)
        break;
      if (depth == 0 && time > period_.until) break;
    }
  }
  std::sort(offers_.begin() + first_offer, offers_.end(),
            [&](const Offer& a, const Offer& b) { return a.rank > b.rank; });
  while (offers_.size() > first_offer) {
    const Slot slot = offers_.back().slot;
    offers_.pop_back();
    if (steps_left_ > 0) try_slot(depth, ready, slot);
  }
}

// No earlier place lets the operation start any sooner.
int BestInsertion::first_place(int depth, int machine, float ready) {
  if (machine == kNoMachine) return 0;
  const std::vector<int>& sequence = graph_->sequences[machine];
  const auto is_gone = [&](int node) {
    const auto [source, gap] = graph_->release_of(node);
    return graph_->heads[source] + gap <= ready;
  };
  int place = static_cast<int>(std::ranges::partition_point(sequence, is_gone) - sequence.begin());
  for (; place > 0; --place)
    if (advance(graph_->ranks[graph_->release_of(sequence[place - 1]).first]) &&
        is_gone(sequence[place - 1]))
      break;
  if (jobs_.has_setups) place = std::max(0, place - kLookBack);
  // A job that comes back to a machine must not pass itself.
  for (int earlier = 0; earlier < depth; ++earlier)
    if (jobs_.nodes[first_ + earlier].ways[slots_[earlier].way].machine == machine)
      place = std::max(place, slots_[earlier].place);
  return place;
}

inline BestInsertion::Contact BestInsertion::contact_at(int depth, Slot slot) const {
  const JobGraph& graph = *graph_;
  const Operation& operation = jobs_.nodes[first_ + depth];
  const auto [machine, length] = operation.ways[slot.way];
  Contact contact{.length = length, .follower_gap = length};
  if (depth > 0 && jobs_.nodes[first_ + depth - 1].blocks) contact.waiter = followers_[depth - 1];
  if (contact.waiter && jobs_.has_setups)
    contact.waiter_gap =
        jobs_.setup(graph.way_of(contact.waiter).machine,
                    jobs_.nodes[first_ + depth - 1].setup_rows[slots_[depth - 1].way],
                    graph.row_of(contact.waiter));
  if (machine == kNoMachine) return contact;
  const std::vector<int>& sequence = graph.sequences[machine];
  const int earlier = slot.place > 0 ? sequence[slot.place - 1] : 0;
  contact.follower = slot.place < count(sequence) ? sequence[slot.place] : 0;
  if (earlier) std::tie(contact.source, contact.source_gap) = graph.release_of(earlier);
  if (!jobs_.has_setups) return contact;
  const int row = operation.setup_rows[slot.way];
  contact.source_gap += jobs_.setup(machine, earlier ? graph.row_of(earlier) : 0, row);
  if (contact.follower)
    contact.follower_gap += jobs_.setup(machine, row, graph.row_of(contact.follower));
  return contact;
}

// Fills the next depth's row of ends, and returns its cost.
inline float BestInsertion::cost_with(int depth, float time, const Contact& contact) {
  const int width = jobs_.width;
  const Operation& next = jobs_.nodes[first_ + depth + 1];
  const float end = time + contact.length + next.lag + next.rest,
              follower_start = time + contact.follower_gap,
              waiter_start = time + contact.waiter_gap;
  const Lanes *before = &ends_[depth * width], *own = &jobs_.reach[job_ * width],
              *follower = &tails_[contact.follower * width],
              *waiter = &tails_[contact.waiter * width];
  const Lanes *weights = jobs_.weights.data(), *dues = jobs_.dues.data();
  Lanes *after = &ends_[(depth + 1) * width], total{};
  for (int lane = 0; lane < width; ++lane) {
    const Lanes ends =
        greater(greater(before[lane], own[lane] + end),
                greater(follower[lane] + follower_start, waiter[lane] + waiter_start));
    after[lane] = ends;
    total += weights[lane] * greater(ends - dues[lane], Lanes{});
  }
  --steps_left_;
  return sum_of(total);
}

void BestInsertion::try_slot(int depth, float ready, Slot slot) {
  JobGraph& graph = *graph_;
  const Contact contact = contact_at(depth, slot);
  // In a permutation, no push can reach an operation that the job follows.
  const bool pushes = !jobs_.is_permutation;
  if (pushes && contact.source && !advance(graph.ranks[contact.source])) return;
  const float time = std::max(ready, graph.heads[contact.source] + contact.source_gap);
  const float cost = cost_with(depth, time, contact);
  if (cost >= bound_) return;
  const Mark mark{valid_, watched_, journal_.size()};
  if (pushes && (contact.follower || contact.source)) {
    Visit& visit = visits_[2 * (depth * jobs_.nodes.size() +
                                std::max(contact.follower, contact.follower ? 0 : contact.source)) +
                           !contact.follower];
    if (visit.stamp == stamp_ && visit.time <= time && visit.cost <= cost) return;
    visit = {stamp_, time, cost};
  }
  if (pushes && contact.source) {
    set(ceilings_[contact.source], std::min(ceilings_[contact.source], time - contact.source_gap));
    watched_ = std::max(watched_, graph.ranks[contact.source]);
  }
  if (!pushes || (push(contact.waiter, time + contact.waiter_gap) &&
                  push(contact.follower, time + contact.follower_gap))) {
    slots_[depth] = slot, times_[depth] = time, followers_[depth] = contact.follower;
    extend(depth + 1, time + contact.length + jobs_.nodes[first_ + depth + 1].lag);
  }
  undo(mark);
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
