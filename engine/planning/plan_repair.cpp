#include "planning/plan_repair.hpp"

#include <algorithm>
#include <queue>
#include <set>
#include <utility>

namespace csl::planning {
namespace {

constexpr int kMostDropped = 6, kMostFailures = 1;
constexpr std::size_t kMostOperatorsInParts = 500'000;
constexpr int kMostWays = 24; // that are kept between two values
constexpr double kFreshPaths = 0.03, kFreshRoutes = 0.1; // the chances of a search despite those

template <class Way> const Way& keep(std::vector<Way>& ways, Way way, Random& random) {
  if (const auto twin = std::ranges::find(ways, way); twin != ways.end()) return *twin;
  return (count(ways) < kMostWays ? ways.emplace_back() : ways[random.below(kMostWays)]) =
             std::move(way);
}

} // namespace

PlanRepair::PlanRepair(const Task& task, Random& random)
    : world(task), task_(task), random_(random), whole_(task), part_for_(task.initial.size()),
      achievers_(task.facts()), writers_(task.initial.size()) {
  for (int op = 0; op < count(task.operators); ++op) {
    reads.push_back(facts_read_by(task, task.operators[op]));
    for (const Effect& effect : task.operators[op].effects) {
      writers_[task.variable_of[effect.fact]].push_back(op);
      if (effect.conditions.empty()) achievers_[effect.fact].push_back(op);
    }
  }
}

// With only the operators that bear on the variable, if those are few.
DeleteRelaxation& PlanRepair::relaxation_for(int variable) {
  if (part_for_[variable]) return *part_for_[variable];
  std::vector<bool> is_left_out(task_.operators.size(), true), is_seen(part_for_.size());
  std::size_t kept = 0;
  is_seen[variable] = true;
  for (std::vector<int> pending{variable}; !pending.empty();) {
    const int next = pending.back();
    pending.pop_back();
    for (const int op : writers_[next]) {
      kept += is_left_out[op];
      is_left_out[op] = false;
      for (const int fact : reads[op])
        if (const int read = task_.variable_of[fact]; !is_seen[read])
          is_seen[read] = true, pending.push_back(read);
    }
  }
  world.work += 10 * kept;
  const bool is_new = !parts_.contains(is_left_out);
  if (is_new && (5 * kept > 4 * is_left_out.size() || operators_in_parts_ > kMostOperatorsInParts))
    return *(part_for_[variable] = &whole_);
  operators_in_parts_ += is_new * (kept + task_.nodes());
  return *(part_for_[variable] =
               &parts_.try_emplace(is_left_out, task_, is_left_out).first->second);
}

// Leaves its relaxed plan in `route_`.
Value PlanRepair::estimate(const Nodes& facts, const Nodes& targets, const Values& costs) {
  const bool is_single = count(targets) == 1 && targets[0] < task_.facts();
  DeleteRelaxation& relaxation = is_single ? relaxation_for(task_.variable_of[targets[0]]) : whole_;
  const Value cost = relaxation.relaxed_route(facts, targets, costs, route_);
  world.work += std::exchange(relaxation.work, 0);
  return cost;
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

const std::vector<Achievement>& PlanRepair::route_to(int fact, const Values& costs) {
  auto& routes = ways_to(fact, routes_);
  if (!routes.empty() && !random_.chance(kFreshRoutes)) return random_.pick(routes);
  estimate(world.facts(), {fact}, costs);
  return keep(routes, route_, random_);
}

// By the cheapest known path that applies. Most bridges are the same few journeys.
bool PlanRepair::travel(int fact, const Values& costs, std::vector<Choice>& plan) {
  auto& paths = ways_to(fact, paths_);
  const Nodes start = world.facts();
  const std::vector<Choice>* best = nullptr;
  Value least = kInfinity;
  for (int i = random_.chance(kFreshPaths) ? count(paths) : 0; i < count(paths); ++i) {
    Value cost = 0;
    for (const Choice& choice : paths[i]) cost += costs[choice.op];
    if (cost >= least || !world.holds(task_.operators[paths[i][0].op].preconditions)) continue;
    if (std::ranges::all_of(paths[i], [&](Choice choice) { return world.apply(choice.op); }) &&
        world.holds(fact))
      best = &paths[i], least = cost;
    world.reset(start);
  }
  const int first = count(plan);
  if (best) {
    for (const Choice& choice : *best) world.apply(choice.op), plan.push_back(choice);
  } else {
    if (!bridge({fact}, costs, plan)) return false;
    keep(paths, {plan.begin() + first, plan.end()}, random_);
  }
  return true;
}

// It first brings about what the operator needs and leaves as it is, such as a van's place.
bool PlanRepair::insist(const Wish& wish, const Values& costs, std::vector<Choice>& plan) {
  const Operator& op = task_.operators[wish.choice.op];
  bool is_ready = true; // as to the variable that the wish is about
  for (const int need : op.preconditions)
    if (need < task_.facts() && task_.variable_of[need] == task_.variable_of[wish.fact])
      is_ready = world.holds(need);
  for (const int need : op.preconditions) {
    if (!is_ready || need >= task_.facts() || world.holds(need)) continue;
    const auto changes = [&](const Effect& x) {
      return task_.variable_of[x.fact] == task_.variable_of[need];
    };
    if (std::ranges::none_of(op.effects, changes) && !travel(need, costs, plan)) return false;
  }
  return meet(wish, true, costs, plan) || travel(wish.fact, costs, plan);
}

bool PlanRepair::fulfil(const std::vector<Wish>& wishes, const Values& costs, bool substitutes,
                        std::vector<Choice>& plan) {
  world.reset(task_.initial);
  plan.clear();
  std::vector<char> is_met(wishes.size());
  std::vector<int> eager;
  int failures = 0;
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
        !insist(wish, costs, plan) && ++failures > kMostFailures)
      return false;
    is_met[i] = true;
  }
  for (const int goal : task_.goal)
    if (goal < task_.facts() && !world.holds(goal) && !travel(goal, costs, plan)) return false;
  return world.holds(task_.goal) || bridge(task_.goal, costs, plan);
}

bool PlanRepair::bridge(const Nodes& targets, const Values& costs, std::vector<Choice>& plan) {
  struct Node {
    Nodes facts;
    std::vector<Choice> path;
  };
  const Nodes start = world.facts();
  std::vector<Node> nodes{{start, {}}};
  std::priority_queue<std::pair<Value, int>> queue; // minus the parent's estimate; newest first
  std::set<Nodes> seen;
  queue.emplace(0, 0);
  while (!queue.empty() && count(seen) < most_nodes) {
    const Node node = std::move(nodes[queue.top().second]);
    queue.pop();
    if (!seen.insert(node.facts).second) continue;
    const Value distance = estimate(node.facts, targets, costs);
    if (distance == kInfinity) continue;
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
      queue.emplace(-distance, count(nodes));
      nodes.push_back({world.facts(), std::move(path)});
      world.work += 20;
    }
    if (route_.empty())
      return world.reset(node.facts), plan.insert(plan.end(), node.path.begin(), node.path.end()),
             true;
  }
  world.reset(start);
  return false;
}

// A step is vital if it alone can give a fact in time for the goal, or for another such step.
void PlanRepair::mark_vital(const std::vector<Choice>& plan) {
  const int size = count(plan);
  givers_.assign(task_.facts(), {size, size});
  for (const int fact : task_.initial) givers_[fact] = {-1, -1};
  for (int i = 0; i < size; ++i)
    for (const Effect& effect : task_.operators[plan[i].op].effects) {
      auto& [first, second] = givers_[effect.fact];
      int& place = first == size ? first : second;
      place = std::min(place, i);
    }
  is_vital_.assign(size + 1, false);
  is_vital_[size] = true;
  for (int i = size; i > 0; --i) {
    if (!is_vital_[i]) continue;
    for (const int need : i == size ? task_.goal : task_.operators[plan[i].op].preconditions)
      if (need < task_.facts() && givers_[need].second >= i) is_vital_[givers_[need].first] = true;
  }
  world.work += 2 * size + task_.facts() / 8;
}

void PlanRepair::shorten(std::vector<Choice>& plan) {
  Nodes before = task_.initial;
  std::vector<Choice> kept;
  mark_vital(plan);
  for (int position = 0; position < count(plan);) {
    world.reset(before);
    kept.clear();
    int dropped = is_vital_[position] ? kMostDropped + 1 : 1;
    for (int i = position + 1; i < count(plan) && dropped <= kMostDropped; ++i)
      world.apply(plan[i].op) ? kept.push_back(plan[i])
                              : void(dropped += is_vital_[i] ? kMostDropped : 1);
    if (dropped <= kMostDropped && world.holds(task_.goal)) {
      plan.resize(position);
      plan.insert(plan.end(), kept.begin(), kept.end());
      mark_vital(plan);
    } else {
      world.reset(before);
      world.take(plan[position++].op);
      before = world.facts();
    }
  }
}

} // namespace csl::planning
