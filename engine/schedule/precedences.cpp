#include "schedule/precedences.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

namespace csl::schedule {
namespace {

// Reverse postorder of a depth-first search. Only an arc that closes a cycle points backwards.
std::vector<int> depth_first_order(const std::vector<std::vector<int>>& successors) {
  std::vector<int> order;
  std::vector<bool> is_seen(successors.size());
  std::vector<std::pair<int, int>> stack;
  for (int root = count(successors) - 1; root >= 0; --root) {
    if (!is_seen[root]) stack.emplace_back(root, 0);
    is_seen[root] = true;
    while (!stack.empty()) {
      auto& [node, next] = stack.back();
      if (next == count(successors[node])) {
        order.push_back(node);
        stack.pop_back();
      } else if (const int other = successors[node][next++]; !is_seen[other]) {
        is_seen[other] = true;
        stack.emplace_back(other, 0);
      }
    }
  }
  std::ranges::reverse(order);
  return order;
}

} // namespace

Precedences::Precedences(const Structure& structure, const Values& shortest) {
  classify(structure, shortest);
  group_units(structure);
  group_jobs(structure);
  group_cycles(structure);
}

void Precedences::classify(const Structure& structure, const Values& shortest) {
  const int n = count(structure.tasks);
  std::vector<int> leaders(n);
  std::iota(leaders.begin(), leaders.end(), 0);
  for (const std::vector<int>& bundle : structure.bundles)
    for (const int task : bundle) leaders[task] = bundle[0];
  const auto may_lead = [&](const Arc& arc) {
    const int from = task_of(arc.origin), to = task_of(arc.to);
    // Between bundles, the compiler has looked for cycles among the arcs with no negative lag.
    const bool may_overlap = structure.bundles.empty() || leaders[from] == leaders[to];
    return !is_end(arc.to) && from != to &&
           arc.lag + (is_end(arc.origin) && may_overlap ? shortest[from] : 0) >= 0;
  };
  std::vector<std::vector<int>> successors(n);
  for (const Arc& arc : structure.arcs)
    if (may_lead(arc)) successors[task_of(arc.origin)].push_back(task_of(arc.to));
  order = depth_first_order(successors);
  std::vector<int> places(n);
  for (int place = 0; place < n; ++place) places[order[place]] = place;

  std::vector<std::vector<Arc>> ins[2], outs[2];
  for (auto* lists : {ins, ins + 1, outs, outs + 1}) lists->resize(n);
  for (const Arc& arc : structure.arcs) {
    const int from = task_of(arc.origin), to = task_of(arc.to);
    const bool is_loose = !may_lead(arc) || places[from] > places[to];
    ins[is_loose][to].push_back(arc);
    outs[is_loose][from].push_back(arc);
    if (is_loose) loose.push_back(arc);
  }
  into = Rows(ins[0]), out_of = Rows(outs[0]);
  loose_into = Rows(ins[1]), loose_out_of = Rows(outs[1]);
}

void Precedences::group_units(const Structure& structure) {
  unit_of.assign(order.size(), -1);
  std::vector<std::vector<int>> members(structure.bundles.size());
  for (int unit = 0; unit < count(members); ++unit)
    for (const int task : structure.bundles[unit]) unit_of[task] = unit;
  for (const int task : order) {
    if (unit_of[task] < 0) unit_of[task] = count(members), members.emplace_back();
    members[unit_of[task]].push_back(task);
  }
  units = Rows(members);
}

void Precedences::group_jobs(const Structure& structure) {
  std::vector<int> parents(order.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto root_of = [&](int task) {
    while (parents[task] != task) task = parents[task] = parents[parents[task]];
    return task;
  };
  for (const Arc& arc : structure.arcs)
    parents[root_of(task_of(arc.origin))] = root_of(task_of(arc.to));
  job_of.assign(order.size(), -1);
  std::vector<std::vector<int>> members;
  for (const int task : order) {
    int& job = job_of[root_of(task)];
    if (job < 0) job = count(members), members.emplace_back();
    members[job_of[task] = job].push_back(task);
  }
  jobs = Rows(members);
}

// Kosaraju's algorithm.
void Precedences::group_cycles(const Structure& structure) {
  std::vector<std::vector<int>> successors(order.size());
  for (const Arc& arc : structure.arcs) successors[task_of(arc.origin)].push_back(task_of(arc.to));
  cycle_of.assign(order.size(), -1);
  int cycles = 0;
  for (const int root : depth_first_order(successors)) {
    if (cycle_of[root] >= 0) continue;
    cycle_of[root] = cycles++;
    for (std::vector<int> pending{root}; !pending.empty();) {
      const int task = pending.back();
      pending.pop_back();
      for (const auto& arcs : {into[task], loose_into[task]})
        for (const Arc& arc : arcs)
          if (int& cycle = cycle_of[task_of(arc.origin)]; cycle < 0)
            cycle = cycle_of[root], pending.push_back(task_of(arc.origin));
    }
  }
}

std::vector<int> Precedences::list_by(const std::vector<double>& keys) const {
  std::vector<int> waiting(units.size()), list;
  for (const int task : order)
    for (const Arc& arc : into[task])
      waiting[unit_of[task]] += unit_of[task_of(arc.origin)] != unit_of[task];
  std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>>
      ready;
  const auto release = [&](int unit) {
    double total = 0;
    for (const int task : units[unit]) total += keys[task];
    ready.emplace(total / count(units[unit]), unit);
  };
  for (int unit = 0; unit < units.size(); ++unit)
    if (waiting[unit] == 0) release(unit);
  while (!ready.empty()) {
    const int unit = ready.top().second;
    ready.pop();
    for (const int task : units[unit]) {
      list.push_back(task);
      for (const Arc& arc : out_of[task])
        if (const int other = unit_of[task_of(arc.to)]; other != unit && --waiting[other] == 0)
          release(other);
    }
  }
  return list;
}

} // namespace csl::schedule
