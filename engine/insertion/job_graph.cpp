#include "insertion/job_graph.hpp"

#include <algorithm>

namespace csl::insertion {
namespace {

constexpr int kOut = 1 << 30; // the rank of a node that is not in

} // namespace

JobGraph::JobGraph(const Jobs& jobs)
    : nodes(jobs.nodes.size()), heads(nodes.size(), kNoPath), ranks(nodes.size(), kOut),
      sequences(jobs.shop.capacities.size()), jobs_(&jobs), is_handover_(nodes.size()) {
  for (int node = 1; node < count(nodes); ++node) {
    nodes[node].floor = jobs.nodes[node].release;
    is_handover_[node] = jobs.nodes[node - 1].blocks;
  }
}

// Links the operations on either side of a place.
void JobGraph::join(int machine, int place) {
  const std::vector<int>& sequence = sequences[machine];
  const int earlier = place > 0 ? sequence[place - 1] : 0;
  const int later = place < count(sequence) ? sequence[place] : 0;
  if (earlier) nodes[earlier].follower = later;
  if (!later) return;
  Node& node = nodes[later];
  std::tie(node.source, node.source_gap) = earlier ? release_of(earlier) : std::pair(0, 0.0f);
  if (jobs_->has_setups)
    node.source_gap += jobs_->setup(machine, earlier ? row_of(earlier) : 0, row_of(later));
}

bool JobGraph::assign(const Schedule& schedule) {
  *this = JobGraph(*jobs_);
  Values keys(nodes.size());
  for (int node = 1; node < count(nodes); ++node) {
    const Operation& operation = jobs_->nodes[node];
    order.push_back(node);
    if (operation.activity < 0) {
      present.push_back(operation.job);
      keys[node] = keys[node - 1];
      continue;
    }
    const int first = jobs_->nodes[jobs_->firsts[operation.job]].activity;
    keys[node] = schedule.starts[jobs_->is_permutation ? first : operation.activity];
    nodes[node].way = schedule.modes[operation.activity];
    nodes[node + 1].job_gap = way_of(node).length + jobs_->nodes[node + 1].lag;
  }
  std::ranges::stable_sort(order, {}, [&](int node) { return keys[node]; });
  for (const int node : order)
    if (jobs_->nodes[node].activity >= 0 && way_of(node).machine != kNoMachine) {
      std::vector<int>& sequence = sequences[way_of(node).machine];
      sequence.push_back(node);
      join(way_of(node).machine, count(sequence) - 1);
    }
  return settle(0);
}

bool JobGraph::remove(std::span<const int> leaving) {
  int first = kOut;
  for (const int job : leaving) {
    std::erase(present, job);
    for (int node = jobs_->firsts[job]; node <= jobs_->end_of(job); ++node) {
      first = std::min(first, std::exchange(ranks[node], kOut));
      if (node == jobs_->end_of(job) || way_of(node).machine == kNoMachine) continue;
      std::vector<int>& sequence = sequences[way_of(node).machine];
      const auto after = sequence.erase(std::ranges::find(sequence, node));
      join(way_of(node).machine, static_cast<int>(after - sequence.begin()));
    }
  }
  // Whatever happens at the same instant may depend on the job too.
  const float time = heads[order[first]];
  while (jobs_->has_blocking && first > 0 && heads[order[first - 1]] == time) --first;
  order.erase(std::remove_if(order.begin() + first, order.end(),
                             [&](int node) { return ranks[node] == kOut; }),
              order.end());
  return settle(first);
}

bool JobGraph::insert(int job, std::span<const Slot> slots, std::span<const float> times) {
  const int first = jobs_->firsts[job], size = count(slots) + 1;
  present.push_back(job);
  int lowest = count(order);
  for (int i = 0; i < count(slots); ++i) {
    const int node = first + i;
    nodes[node].way = slots[i].way;
    nodes[node].source = nodes[node].follower = 0;
    nodes[node + 1].job_gap = way_of(node).length + jobs_->nodes[node + 1].lag;
  }
  // Later slots go first, since each counts only the other jobs' operations.
  for (int i = count(slots) - 1; i >= 0; --i) {
    const int machine = way_of(first + i).machine, place = slots[i].place;
    if (machine == kNoMachine) continue;
    sequences[machine].insert(sequences[machine].begin() + place, first + i);
    join(machine, place);
    join(machine, place + 1);
    lowest = std::min(lowest, ranks[nodes[first + i].follower]);
  }
  if (jobs_->is_permutation) {
    order.insert(order.begin() + lowest, size, 0);
    for (int i = 0; i < size; ++i) order[lowest + i] = first + i;
    return settle(lowest);
  }
  // Each node goes in at its time, or before the follower that it is going to push.
  int from = count(order) - 1, to = from + size, limit = kOut;
  order.resize(to + 1);
  for (int i = size - 1; i >= 0; --i) {
    const int node = first + i;
    const bool lets_go = i < size - 1 && !jobs_->nodes[node].blocks;
    limit = std::min({limit, ranks[waiter_of(node)], lets_go ? ranks[nodes[node].follower] : kOut});
    while (from >= 0 && (from >= limit || heads[order[from]] > times[i]))
      order[to--] = order[from--];
    order[to--] = node;
  }
  int start = from + 1;
  while (jobs_->has_blocking && start > 0 && heads[order[start - 1]] == times[0]) --start;
  return settle(start);
}

void JobGraph::append(int job) {
  std::vector<Slot> slots;
  for (int node = jobs_->firsts[job]; node < jobs_->end_of(job); ++node) {
    const int machine = jobs_->nodes[node].ways[0].machine;
    slots.push_back({0, machine == kNoMachine ? 0 : count(sequences[machine])});
  }
  insert(job, slots, std::vector(slots.size() + 1, -kNoPath));
}

// Works out the times from a rank on afresh, and puts the nodes in order of them.
bool JobGraph::settle(int first) {
  const int size = count(order);
  for (int rank = first; rank < size; ++rank)
    ranks[order[rank]] = rank, heads[order[rank]] = kNoPath;
  std::int64_t steps_left = std::int64_t{size + 1} * (size + 1) * 4;
  for (int rank = first; rank < size;) {
    const int node = order[rank++];
    const float head = earliest(node);
    if (head == std::exchange(heads[node], head)) continue;
    for (const int next : {waiter_of(node), nodes[node].follower})
      if (ranks[next] < rank && earliest(next) > heads[next]) {
        if ((steps_left -= rank - ranks[next]) < 0) return false;
        rank = ranks[next];
      }
  }
  if (jobs_->is_permutation) return true;
  for (int rank = first; rank < size; ++rank) {
    const int node = order[rank];
    int place = rank;
    for (; place > 0 && heads[order[place - 1]] > heads[node]; --place)
      ranks[order[place] = order[place - 1]] = place;
    ranks[order[place] = node] = place;
  }
  return true;
}

void JobGraph::find_ends(Lanes* ends) const {
  const int width = jobs_->width;
  std::fill_n(ends, width, Lanes{} + kNoPath);
  for (const int job : present)
    for (int lane = 0; lane < width; ++lane)
      ends[lane] =
          greater(ends[lane], jobs_->reach[job * width + lane] + heads[jobs_->end_of(job)]);
}

void JobGraph::find_tails(std::vector<Lanes>& tails) const {
  const int width = jobs_->width;
  const bool has_ties = jobs_->has_blocking && !jobs_->is_permutation;
  tails.resize(nodes.size() * width, Lanes{} + kNoPath);
  for (const int job : present)
    std::copy_n(&jobs_->reach[job * width], width, &tails[jobs_->end_of(job) * width]);
  const auto find = [&](int node, int last_known) {
    Lanes* const own = &tails[node * width];
    const int waiter = ranks[waiter_of(node)] > last_known ? waiter_of(node) : 0;
    const int follower = is_handover_[node + 1] ? 0 : nodes[node].follower;
    const Lanes *next = own + width, *first = &tails[follower * width],
                *second = &tails[waiter * width];
    const float job_gap = nodes[node + 1].job_gap, first_gap = nodes[follower].source_gap;
    for (int lane = 0; lane < width; ++lane)
      own[lane] = greater(next[lane] + job_gap, first[lane] + first_gap);
    for (int lane = 0; lane < width && waiter; ++lane)
      own[lane] = greater(own[lane], second[lane] + nodes[waiter].source_gap);
  };
  for (int end = count(order); end > 0;) {
    int first = end - 1;
    while (has_ties && first > 0 && heads[order[first - 1]] == heads[order[first]]) --first;
    for (int rank = end - 1; rank >= first; --rank)
      if (order[rank] + 1 < count(nodes) && nodes[order[rank] + 1].job_gap != kNoPath)
        find(order[rank], rank);
    // Among the nodes of one instant, each has the tails of all along its chain of waiters.
    for (int rank = first; rank < end && end - first > 1; ++rank) {
      Lanes* const own = &tails[order[rank] * width];
      int next = waiter_of(order[rank]);
      for (int left = end - first - 1; left > 0 && ranks[next] < end;
           --left, next = waiter_of(next))
        for (int lane = 0; lane < width; ++lane)
          own[lane] = greater(own[lane], tails[next * width + lane]);
    }
    end = first;
  }
}

} // namespace csl::insertion
