// The machines' sequences for some of the jobs, with each node's earliest time.
#pragma once

#include "insertion/jobs.hpp"

namespace csl::insertion {

// Where an operation goes: one of its ways, and how many operations stand before it on the machine.
struct Slot {
  int way, place;
};

// Jobs that swap machines at one instant make cycles of length 0, so no order of the nodes is
// topological. They are kept in order of time, and a pass steps back where an arc points back.
//
// It is a plain value, so a copy undoes any changes.
class JobGraph {
public:
  struct Node {
    float floor = 0; // its release
    float job_gap = kNoPath; // from the node before it
    int source = 0; // the node at which the operation before it on the machine lets go
    float source_gap = 0;
    int follower = 0; // on its machine
    int way = 0;
  };

  // It starts with no job.
  explicit JobGraph(const Jobs& jobs);

  // These take O(n) each. They return false on a cycle, and then leave the graph unfit for use.
  bool assign(const Schedule& schedule);
  bool remove(std::span<const int> leaving);
  bool insert(int job, std::span<const Slot> slots, std::span<const float> times);
  // Puts the job behind all others, in its first ways. That makes no cycle.
  void append(int job);

  // The time of each sink.
  void find_ends(Lanes* ends) const;
  // A row for each node that is in, with the longest path from it to each sink.
  void find_tails(std::vector<Lanes>& tails) const;

  const Way& way_of(int node) const { return jobs_->nodes[node].ways[nodes[node].way]; }
  int row_of(int node) const { return jobs_->nodes[node].setup_rows[nodes[node].way]; }
  // An operation lets its machine go at this node's time, plus this much.
  std::pair<int, float> release_of(int node) const {
    return jobs_->nodes[node].blocks ? std::pair(node + 1, 0.0f)
                                     : std::pair(node, way_of(node).length);
  }
  float earliest(int node) const {
    const Node& x = nodes[node];
    return std::max(std::max(x.floor, heads[node - 1] + x.job_gap), heads[x.source] + x.source_gap);
  }
  // The follower on a machine that waits for this node because the operation before it blocks.
  int waiter_of(int node) const { return is_handover_[node] ? nodes[node - 1].follower : 0; }

  std::vector<Node> nodes;
  std::vector<float> heads;
  std::vector<int> order, ranks;
  std::vector<std::vector<int>> sequences; // by machine
  std::vector<int> present; // the jobs that are in

private:
  void join(int machine, int place);
  bool settle(int first);

  const Jobs* jobs_;
  std::vector<char> is_handover_;
};

} // namespace csl::insertion
