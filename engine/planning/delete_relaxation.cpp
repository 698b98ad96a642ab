#include "planning/delete_relaxation.hpp"

#include <algorithm>

namespace csl::planning {
namespace {

constexpr Value kDearest = Value{1} << 40; // sums of sums could overflow

template <class Item> void deduplicate(std::vector<Item>& items) {
  std::ranges::sort(items);
  items.erase(std::ranges::unique(items).begin(), items.end());
}

} // namespace

DeleteRelaxation::DeleteRelaxation(const Task& task)
    : task_(task), always_(task.nodes()), goal_(always_ + 1), nobody_(count(task.operators)),
      needed_by_(goal_ + 1), given_by_(goal_ + 1), owner_costs_(nobody_ + 1), costs_(goal_ + 1),
      best_rule_(goal_ + 1) {
  for (int number = 0; number < nobody_; ++number) {
    const Operator& op = task.operators[number];
    Nodes certain;
    for (const Effect& effect : op.effects) {
      Nodes needs = op.preconditions;
      needs.insert(needs.end(), effect.conditions.begin(), effect.conditions.end());
      if (effect.conditions.empty())
        certain.push_back(effect.fact);
      else
        add(needs, {effect.fact}, number);
    }
    add(op.preconditions, certain, number);
  }
  for (int node = task.facts(); const Gate& gate : task.gates) {
    if (gate.every)
      add(gate.inputs, {node}, nobody_);
    else
      for (const int input : gate.inputs) add({input}, {node}, nobody_);
    ++node;
  }
  add(task.goal, {goal_}, nobody_);
  missing_.resize(rules_.size());
  last_need_.resize(rules_.size());
  totals_.resize(rules_.size());
}

void DeleteRelaxation::add(Nodes needs, Nodes gives, int owner) {
  deduplicate(needs);
  if (needs.empty()) needs.push_back(always_);
  for (const int node : needs) needed_by_[node].push_back(count(rules_));
  for (const int node : gives) given_by_[node].push_back(count(rules_));
  rules_.push_back({std::move(needs), std::move(gives), owner});
}

// Dijkstra's algorithm, where a rule costs the sum of its needs or else the dearest of them.
void DeleteRelaxation::explore(const Nodes& state, bool adds_up) {
  std::ranges::fill(costs_, kInfinity);
  for (int rule = 0; rule < count(rules_); ++rule) {
    missing_[rule] = count(rules_[rule].needs);
    totals_[rule] = 0;
  }
  const auto reach = [&](int node, Value cost, int rule) {
    if (cost >= costs_[node]) return;
    costs_[node] = cost;
    best_rule_[node] = rule;
    heap_.emplace_back(-cost, node);
    std::ranges::push_heap(heap_);
  };
  heap_.clear();
  reach(always_, 0, -1);
  for (const int fact : state) reach(fact, 0, -1);
  while (!heap_.empty()) {
    std::ranges::pop_heap(heap_);
    const auto [negated, node] = heap_.back();
    heap_.pop_back();
    if (-negated > costs_[node]) continue;
    if (node == goal_ && adds_up) return;
    for (const int rule : needed_by_[node]) {
      totals_[rule] = adds_up ? std::min(kDearest, totals_[rule] - negated) : -negated;
      if (--missing_[rule] > 0) continue;
      last_need_[rule] = node;
      const Value cost = totals_[rule] + owner_costs_[rules_[rule].owner];
      for (const int given : rules_[rule].gives) reach(given, cost, rule);
    }
  }
}

Value DeleteRelaxation::relaxed_plan(const Nodes& state, std::vector<int>& plan) {
  std::fill_n(owner_costs_.begin(), nobody_, 1);
  explore(state, true);
  plan.clear();
  if (costs_[goal_] == kInfinity) return kInfinity;
  std::vector<bool> is_seen(costs_.size());
  for (Nodes pending{goal_}; !pending.empty();) {
    const int node = pending.back();
    pending.pop_back();
    if (is_seen[node] || best_rule_[node] < 0) continue;
    is_seen[node] = true;
    const Rule& rule = rules_[best_rule_[node]];
    pending.insert(pending.end(), rule.needs.begin(), rule.needs.end());
    if (rule.owner != nobody_) plan.push_back(rule.owner);
  }
  deduplicate(plan);
  return count(plan);
}

Value DeleteRelaxation::landmark_cut(const Nodes& state, std::vector<Landmark>* landmarks) {
  for (int number = 0; number < nobody_; ++number)
    owner_costs_[number] = task_.operators[number].cost;
  for (Value total = 0;;) {
    explore(state, false);
    if (costs_[goal_] == 0 || costs_[goal_] == kInfinity) return total + costs_[goal_];
    Landmark landmark{kInfinity, next_cut(state)};
    for (const int owner : landmark.operators)
      landmark.cost = std::min(landmark.cost, owner_costs_[owner]);
    for (const int owner : landmark.operators) owner_costs_[owner] -= landmark.cost;
    total += landmark.cost;
    if (landmarks) landmarks->push_back(std::move(landmark));
  }
}

// The operators that lead from the state's side into the zone from which the goal is free.
std::vector<int> DeleteRelaxation::next_cut(const Nodes& state) {
  enum Side : char { kUnknown, kNear, kFar };
  std::vector<Side> sides(costs_.size(), kUnknown);
  Nodes pending;
  const auto mark = [&](int node, Side side) {
    if (sides[node] != kUnknown) return;
    sides[node] = side;
    pending.push_back(node);
  };
  for (mark(goal_, kFar); !pending.empty();) {
    const int node = pending.back();
    pending.pop_back();
    for (const int rule : given_by_[node])
      if (missing_[rule] == 0 && owner_costs_[rules_[rule].owner] == 0)
        mark(last_need_[rule], kFar);
  }
  std::vector<int> cut;
  for (const int fact : state) mark(fact, kNear);
  for (mark(always_, kNear); !pending.empty();) {
    const int node = pending.back();
    pending.pop_back();
    for (const int rule : needed_by_[node]) {
      if (missing_[rule] > 0 || last_need_[rule] != node) continue;
      const Nodes& gives = rules_[rule].gives;
      if (std::ranges::any_of(gives, [&](int given) { return sides[given] == kFar; }))
        cut.push_back(rules_[rule].owner);
      else
        for (const int given : gives) mark(given, kNear);
    }
  }
  deduplicate(cut);
  return cut;
}

} // namespace csl::planning
