#include "planning/plan_repair.hpp"

#include <algorithm>
#include <queue>
#include <set>

namespace csl::planning {
namespace {

constexpr int kMostDropped = 6;

} // namespace

PlanRepair::PlanRepair(const Task& task)
    : world(task), task_(task), relaxation_(task), achievers_(task.facts()) {
  for (int op = 0; op < count(task.operators); ++op)
    for (const Effect& effect : task.operators[op].effects)
      if (effect.conditions.empty()) achievers_[effect.fact].push_back(op);
}

// In one step, the cheapest.
bool PlanRepair::achieve(int fact, const Values& costs, std::vector<Choice>& plan) {
  int best = -1;
  for (const int op : achievers_[fact])
    if (world.holds(task_.operators[op].preconditions) && (best < 0 || costs[op] < costs[best]))
      best = op;
  if (best < 0 || !world.apply(best)) return false;
  plan.push_back({best});
  return true;
}

bool PlanRepair::meet(const Wish& wish, bool substitutes, const Values& costs,
                      std::vector<Choice>& plan) {
  if (world.apply(wish.choice.op)) return plan.push_back(wish.choice), true;
  return world.holds(wish.fact) || (substitutes && achieve(wish.fact, costs, plan));
}

bool PlanRepair::fulfil(const std::vector<Wish>& wishes, const Values& costs, bool substitutes,
                        std::vector<Choice>& plan) {
  world.reset(task_.initial);
  plan.clear();
  std::vector<char> is_met(wishes.size());
  std::vector<int> eager;
  for (int i = 0; i < count(wishes); ++i)
    if (wishes[i].eager_from >= 0) eager.push_back(i);
  for (int i = 0; i < count(wishes); ++i) {
    for (const int later : eager) {
      const Wish& wish = wishes[later];
      if (!is_met[later] && wish.eager_from <= i && (wish.follows < 0 || is_met[wish.follows]))
        is_met[later] = meet(wish, true, costs, plan);
    }
    const Wish& wish = wishes[i];
    if (!is_met[i] && !meet(wish, substitutes || wish.is_firm, costs, plan) && wish.is_firm &&
        !bridge({wish.fact}, costs, plan))
      return false;
    is_met[i] = true;
  }
  return world.holds(task_.goal) || bridge(task_.goal, costs, plan);
}

bool PlanRepair::bridge(const Nodes& targets, const Values& costs, std::vector<Choice>& plan) {
  struct Node {
    Nodes facts;
    std::vector<Choice> path;
  };
  std::vector<Node> nodes{{world.facts(), {}}};
  std::priority_queue<std::pair<Value, int>> queue; // minus the parent's estimate; newest first
  std::set<Nodes> seen;
  queue.emplace(0, 0);
  while (!queue.empty() && count(seen) < most_nodes) {
    const Node node = std::move(nodes[queue.top().second]);
    queue.pop();
    if (!seen.insert(node.facts).second) continue;
    const Value estimate = relaxation_.relaxed_route(node.facts, targets, costs, route_);
    if (estimate == kInfinity) continue;
    // The look-ahead, which takes the whole route as far as it goes, comes last and is tried first.
    for (int first = count(route_) - 1; first >= 0; --first) {
      world.reset(node.facts);
      if (first > 0 && !world.holds(task_.operators[route_[first].op].preconditions)) continue;
      std::vector<Choice> path = node.path;
      for (int i = first; i < (first > 0 ? first + 1 : count(route_)); ++i)
        if (!world.holds(route_[i].fact) &&
            !meet({{route_[i].op}, route_[i].fact, false}, true, costs, path))
          break;
      if (world.holds(targets) && first == 0)
        return plan.insert(plan.end(), path.begin(), path.end()), true;
      queue.emplace(-estimate, count(nodes));
      nodes.push_back({world.facts(), std::move(path)});
      world.work += 20;
    }
    if (route_.empty())
      return world.reset(node.facts), plan.insert(plan.end(), node.path.begin(), node.path.end()),
             true;
  }
  return false;
}

void PlanRepair::shorten(std::vector<Choice>& plan) {
  Nodes before = task_.initial;
  std::vector<Choice> kept;
  for (int position = 0; position < count(plan);) {
    world.reset(before);
    kept.clear();
    int dropped = 1;
    for (int i = position + 1; i < count(plan) && dropped <= kMostDropped; ++i)
      world.apply(plan[i].op) ? kept.push_back(plan[i]) : void(++dropped);
    if (dropped <= kMostDropped && world.holds(task_.goal)) {
      plan.resize(position);
      plan.insert(plan.end(), kept.begin(), kept.end());
    } else {
      world.reset(before);
      world.apply(plan[position++].op);
      before = world.facts();
    }
  }
}

} // namespace csl::planning
