#include "planning/delete_relaxation.hpp"

#include <algorithm>
#include <utility>

namespace csl::planning {
namespace {

constexpr Value kDearest = Value{1} << 40; // sums of sums could overflow

} // namespace

DeleteRelaxation::DeleteRelaxation(const Task& task, const std::vector<bool>& is_left_out)
    : task_(task), always_(task.nodes()), goal_(always_ + 1), nobody_(count(task.operators)),
      needed_by_(goal_ + 1), given_by_(goal_ + 1), owner_costs_(nobody_ + 1), costs_(goal_ + 1),
      best_rule_(goal_ + 1) {
  for (int number = 0; number < nobody_; ++number) {
    if (!is_left_out.empty() && is_left_out[number]) continue;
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
  for (const Rule& rule : rules_) sizes_.push_back(count(rule.needs));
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
// `finish` adds its owner's part to that. It stops once it has the targets, if there are any.
template <class Finish>
void DeleteRelaxation::explore(const Nodes& state, bool adds_up, const Nodes& targets,
                               const Finish& finish) {
  std::ranges::fill(costs_, kInfinity);
  std::ranges::fill(totals_, 0);
  missing_ = sizes_;
  work += count(rules_) / 8;
  auto target = targets.begin();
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
    while (target != targets.end() && costs_[*target] <= -negated)
      if (++target == targets.end()) return;
    work += 4 + count(needed_by_[node]);
    for (const int rule : needed_by_[node]) {
      totals_[rule] = adds_up ? std::min(kDearest, totals_[rule] - negated) : -negated;
      if (--missing_[rule] > 0) continue;
      last_need_[rule] = node;
      const Value cost =
          rules_[rule].owner == nobody_ ? totals_[rule] : finish(rules_[rule].owner, totals_[rule]);
      for (const int given : rules_[rule].gives) reach(given, cost, rule);
    }
  }
}

Value DeleteRelaxation::relaxed_plan(const Nodes& state, std::vector<int>& plan) {
  explore(state, true, {goal_}, [](int, Value cost) { return cost + 1; });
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

Value DeleteRelaxation::relaxed_route(const Nodes& state, const Nodes& targets, const Values& costs,
                                      std::vector<Achievement>& route) {
  explore(state, true, targets, [&](int op, Value cost) { return cost + costs[op]; });
  route.clear();
  for (const int target : targets) {
    if (costs_[target] == kInfinity) return kInfinity;
    trace_route(target, route);
  }
  Value total = 0;
  for (const Achievement& step : route) total += costs[step.op];
  return total;
}

// The dearest need goes first, since working for it is likely to undo the others.
void DeleteRelaxation::trace_route(int node, std::vector<Achievement>& route) {
  const int number = std::exchange(best_rule_[node], -1);
  if (number < 0 || missing_[number]++ > 0) return;
  const Rule& rule = rules_[number];
  trace_route(last_need_[number], route);
  for (const int need : rule.needs) trace_route(need, route);
  if (rule.owner != nobody_) route.push_back({rule.owner, node});
}

Value DeleteRelaxation::earliest_goal(const Nodes& state,
                                      const std::function<Value(int, Value)>& end_of) {
  explore(state, false, {goal_}, end_of);
  return costs_[goal_];
}

Value DeleteRelaxation::landmark_cut(const Nodes& state, std::vector<Landmark>* landmarks) {
  for (int number = 0; number < nobody_; ++number)
    owner_costs_[number] = task_.operators[number].cost;
  return landmark_cut(state, owner_costs_, landmarks);
}

Value DeleteRelaxation::landmark_cut(const Nodes& state, const Values& costs,
                                     std::vector<Landmark>* landmarks) {
  for (int number = 0; number < nobody_; ++number) owner_costs_[number] = costs[number];
  for (Value total = 0;;) {
    explore(state, false, {}, [&](int op, Value cost) { return cost + owner_costs_[op]; });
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
    work += 2 + count(needed_by_[node]);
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
