#include "planning/timed_search.hpp"

#include <set>
#include <utility>

namespace csl::planning {
namespace {

constexpr int kBottlenecks = 3, kLocksTried = 24;
constexpr std::size_t kBytesForNode = 128, kBytesForTimedState = 160; // with room for growth
constexpr Value kMostEnergy = Value{1} << 44;

} // namespace

TimedSearch::TimedSearch(const TimedTask& timed, std::size_t most_bytes)
    : timed_(timed), most_bytes_(most_bytes), space_(timed.task), relaxation_(timed.task),
      timeline_(timed) {
  for (const Criterion* criterion : {&timed.objectives[0], &timed.objectives[1], &timed.excess})
    weighs_cost_ |= criterion->most_of(&Criterion::Piece::per_cost) > 0;
}

// The candidates are each resource, each set that an operator chooses from, and the locks that
// many operators hold throughout. Those that bound the whole plan best are kept.
void TimedSearch::choose_bottlenecks() {
  const int operators = count(timed_.timings);
  std::set<std::set<int>> pools;
  std::vector<Values> holders(timed_.locks);
  for (int op = 0; const Timing& timing : timed_.timings) {
    std::set<int> pool;
    for (const auto& mode : timing.modes)
      for (const Demand& demand : mode)
        pool.insert(demand.resource), pools.insert({demand.resource});
    if (count(timing.modes) > 1) pools.insert(pool);
    for (const Access& access : timing.accesses)
      if (access.writes && access.ends - access.begins == timing.duration)
        holders[access.lock].push_back(op);
    ++op;
  }
  std::vector<std::pair<Value, Bottleneck>> ranked;
  const auto consider = [&](Value capacity, const Values& amounts) {
    Bottleneck bottleneck{capacity, amounts, amounts};
    for (int op = 0; op < operators; ++op) {
      if (amounts[op] > kMostEnergy / std::max<Value>(1, timed_.timings[op].duration)) return;
      bottleneck.energies[op] *= timed_.timings[op].duration;
    }
    const Value energy = relaxation_.landmark_cut(timed_.task.initial, bottleneck.energies);
    if (capacity > 0 && energy > 0) ranked.emplace_back(-energy / capacity, std::move(bottleneck));
  };
  for (const std::set<int>& pool : pools) {
    Value capacity = 0;
    for (const int resource : pool)
      capacity += std::ranges::max(timed_.capacities[resource], {}, &Level::amount).amount;
    Values amounts(operators, kInfinity);
    for (int op = 0; op < operators; ++op)
      for (const auto& mode : timed_.timings[op].modes) {
        Value held = 0;
        for (const Demand& demand : mode) held += pool.contains(demand.resource) * demand.amount;
        amounts[op] = std::min(amounts[op], held);
      }
    consider(capacity, amounts);
  }
  std::ranges::stable_sort(holders, std::greater{}, &Values::size);
  for (int lock = 0; lock < std::min(timed_.locks, kLocksTried) && !holders[lock].empty(); ++lock) {
    Values amounts(operators);
    for (const Value op : holders[lock]) amounts[op] = 1;
    consider(1, amounts);
  }
  std::ranges::stable_sort(ranked, {}, [](const auto& entry) { return entry.first; });
  for (auto& [bound, bottleneck] : ranked)
    if (count(bottlenecks_) < kBottlenecks && 2 * bound <= ranked[0].first)
      bottlenecks_.push_back(std::move(bottleneck));
}

bool TimedSearch::run(std::int64_t work, Score to_beat) {
  to_beat_ = to_beat;
  allowance_ += work; // one expansion may use up many turns
  if (first_node_.empty()) {
    choose_bottlenecks();
    reach(timed_.task.initial, -1, {-1, 0, 0});
  }
  while (!is_exhausted && !has_given_up && work_ + relaxation_.work < allowance_) {
    if (queue_.empty() || std::get<Score>(queue_.top()) >= to_beat_) {
      (cut_off_at_ > to_beat_[0] || cut_off_at_ == kInfinity ? is_exhausted : has_given_up) = true;
      break;
    }
    const int number = std::get<2>(queue_.top());
    if (nodes_[number].steps == timed_.most_steps) cut_off_at_ = bound();
    queue_.pop();
    if (!nodes_[number].is_dominated && nodes_[number].steps < timed_.most_steps) expand(number);
    has_given_up = nodes_.size() * kBytesForNode + running_.size() * 3 * sizeof(TimedStep) +
                       first_node_.size() * (kBytesForTimedState + 2 * space_.bytes_each()) >
                   most_bytes_;
  }
  return to_beat_ < to_beat;
}

Value TimedSearch::bound() const {
  if (first_node_.empty()) return timed_.score_at(0, 0)[0];
  return std::min(
      {to_beat_[0], cut_off_at_, queue_.empty() ? kInfinity : std::get<Score>(queue_.top())[0]});
}

void TimedSearch::load(const Node& node) {
  timeline_.clear();
  for (const TimedStep& step : running_in(node)) timeline_.place(step);
}

void TimedSearch::expand(int number) {
  const Node node = nodes_[number];
  const Nodes facts = space_.state_at(node.state);
  space_.visit(facts);
  load(node);
  std::vector<std::pair<Nodes, TimedStep>> successors;
  for (const int op : space_.applicable()) {
    const Nodes next = space_.successor(op);
    for (int mode = 0; mode < count(timed_.timings[op].modes) && next != facts; ++mode)
      if (const Value start = timeline_.earliest(op, mode, node.last.start); start < kInfinity)
        successors.push_back({next, {op, mode, start}});
  }
  work_ += count(timed_.timings) + 2 * count(facts) * count(successors);
  for (const auto& [next, step] : successors) reach(next, number, step);
}

void TimedSearch::reach(const Nodes& facts, int parent, const TimedStep& step) {
  space_.visit(facts);
  work_ += 30 + count(timed_.task.gates);
  if (!space_.holds(timed_.task.invariants)) return;
  Node node{parent, space_.number_of(facts), 0, -1, step, 0, running_.size(), 0, false};
  if (node.state == count(first_node_)) {
    first_node_.push_back(-1);
    remainders_.resize(remainders_.size() + 1 + bottlenecks_.size(), -1);
  }
  Value makespan = 0;
  if (parent >= 0) {
    const Node& before = nodes_[parent];
    node.steps = before.steps + 1;
    node.cost = before.cost + timed_.task.operators[step.op].cost;
    for (int i = 0; i <= before.running; ++i) {
      const TimedStep other = i < before.running ? running_[before.first_running + i] : step;
      makespan = std::max(makespan, timed_.end_of(other));
      if (timed_.end_of(other) > step.start) running_.push_back(other), ++node.running;
    }
  }
  if (space_.holds(timed_.task.goal)) {
    if (const Score score = timed_.score_at(makespan, node.cost);
        score < to_beat_ && timed_.excess.at(makespan, node.cost) <= 0) {
      to_beat_ = score;
      best.clear();
      for (const Node* at = &node; at->parent >= 0; at = &nodes_[at->parent])
        best.push_back(at->last);
      std::ranges::reverse(best);
    }
  } else if (is_new(node)) {
    if (const Score bound = estimate(node, facts); bound < to_beat_) {
      node.rival = std::exchange(first_node_[node.state], count(nodes_));
      queue_.emplace(bound, -node.steps, count(nodes_));
      nodes_.push_back(node);
      return;
    }
  }
  running_.resize(node.first_running);
}

bool TimedSearch::dominates(const Node& node, const Node& other) const {
  if (node.last.start > other.last.start || (weighs_cost_ && node.cost > other.cost)) return false;
  return std::ranges::all_of(running_in(node), [&](const TimedStep& step) {
    return timed_.end_of(step) <= other.last.start ||
           std::ranges::any_of(running_in(other), [&](const TimedStep& twin) {
             return twin.op == step.op && twin.mode == step.mode && twin.start >= step.start;
           });
  });
}

// Also unlinks the nodes that this one dominates.
bool TimedSearch::is_new(Node& node) {
  for (int rival = first_node_[node.state]; rival >= 0; rival = nodes_[rival].rival, work_ += 8)
    if (dominates(nodes_[rival], node)) return false;
  for (int* link = &first_node_[node.state]; *link >= 0;) {
    Node& rival = nodes_[*link];
    if ((rival.is_dominated = dominates(node, rival)))
      *link = rival.rival;
    else
      link = &rival.rival;
  }
  return true;
}

Score TimedSearch::estimate(const Node& node, const Nodes& facts) {
  const Value now = node.last.start;
  load(node);
  Value makespan = relaxation_.earliest_goal(facts, [&](int op, Value ready) {
    Value start = kInfinity;
    for (int mode = 0; mode < count(timed_.timings[op].modes); ++mode, work_ += 4)
      start = std::min(start, timeline_.earliest(op, mode, std::max(now, ready)));
    return start == kInfinity ? start : start + timed_.timings[op].duration;
  });
  if (makespan == kInfinity) return kNoScore;
  Value* remainder = &remainders_[node.state * (1 + bottlenecks_.size())];
  if (*remainder < 0) {
    *remainder = weighs_cost_ ? relaxation_.landmark_cut(facts) : 0;
    for (int i = 0; i < count(bottlenecks_); ++i)
      remainder[1 + i] = relaxation_.landmark_cut(facts, bottlenecks_[i].energies);
  }
  const Value cost = node.cost + *remainder;
  for (const TimedStep& step : running_in(node)) makespan = std::max(makespan, timed_.end_of(step));
  for (const auto& [capacity, amounts, energies] : bottlenecks_) {
    Value energy = *++remainder;
    for (const TimedStep& step : running_in(node))
      energy += amounts[step.op] * (timed_.end_of(step) - now);
    makespan = std::max(makespan, now + (energy + capacity - 1) / capacity);
  }
  return timed_.excess.at(makespan, cost) > 0 ? kNoScore : timed_.score_at(makespan, cost);
}

} // namespace csl::planning
