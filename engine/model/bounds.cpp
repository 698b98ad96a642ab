#include "model/bounds.hpp"

#include <algorithm>
#include <queue>
#include <set>

namespace csl {
namespace {

constexpr int kMostMachineGroups = 200;

struct Load {
  Value head, work, tail;
};

// Jackson's preemptive schedule, on one machine that does `speed` units of work at a time.
Value preemptive_bound(std::vector<Load> loads, Value speed) {
  std::ranges::sort(loads, {}, &Load::head);
  std::priority_queue<std::pair<Value, Value>> waiting; // tail and work left
  Value time = 0, bound = 0; // the time is in units of work
  for (auto next = loads.begin(); next != loads.end() || !waiting.empty();) {
    if (waiting.empty()) time = std::max(time, next->head * speed);
    for (; next != loads.end() && next->head * speed <= time; ++next)
      waiting.emplace(next->tail, next->work);
    const auto [tail, work] = waiting.top();
    waiting.pop();
    const Value done = next == loads.end() ? work : std::min(work, next->head * speed - time);
    time += done;
    if (done < work)
      waiting.emplace(tail, work - done);
    else
      bound = std::max(bound, (time + speed - 1) / speed + tail);
  }
  return bound;
}

// The work that some resources must do together, whichever modes are chosen.
Value group_bound(const Project& project, const std::vector<int>& group,
                  const std::vector<int>& candidates) {
  Value speed = 0;
  for (const int resource : group) speed += project.capacities[resource];
  if (speed <= 0 || speed > Value{1} << 28) return 0;
  std::vector<Load> loads;
  for (const int i : candidates) {
    Value least = kInfinity;
    for (const Mode& mode : project.activities[i].modes) {
      Value work = 0;
      for (const Need need : mode.needs)
        work += std::ranges::binary_search(group, need.resource) ? need.amount * mode.duration : 0;
      least = std::min(least, work);
    }
    if (least > 0)
      loads.push_back({project.leads[kForward][i], least, project.leads[kBackward][i]});
  }
  return preemptive_bound(std::move(loads), speed);
}

} // namespace

Value makespan_bound(const Project& project) {
  Value bound = 0;
  std::vector<std::vector<int>> users(project.capacities.size());
  std::set<std::vector<int>> groups;
  std::vector<int> everyone, everything;
  for (int i = 0; i < count(project.activities); ++i) {
    const Activity& activity = project.activities[i];
    bound = std::max(bound, project.leads[kForward][i] + activity.shortest() +
                                project.leads[kBackward][i]);
    for (const Need need : activity.modes[0].needs) users[need.resource].push_back(i);
    everyone.push_back(i);
    std::vector<int> group;
    for (const Mode& mode : activity.modes)
      for (const Need need : mode.needs) group.push_back(need.resource);
    std::ranges::sort(group);
    group.erase(std::unique(group.begin(), group.end()), group.end());
    if (activity.modes.size() > 1 && groups.size() < kMostMachineGroups) groups.insert(group);
  }
  for (int resource = 0; resource < count(users); ++resource) {
    bound = std::max(bound, group_bound(project, {resource}, users[resource]));
    everything.push_back(resource);
  }
  if (project.has_modes()) groups.insert(everything);
  for (const auto& group : groups) bound = std::max(bound, group_bound(project, group, everyone));
  return bound;
}

} // namespace csl
