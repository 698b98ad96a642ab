#include "insertion/jobs.hpp"

#include <algorithm>

namespace csl::insertion {
namespace {

constexpr int kMostOperations = 5000;
constexpr int kMostSinks = 128;
constexpr int kLongestJob = 100;
// A deadline counts as a due date that weighs so many times the heaviest cost.
constexpr double kDeadlineWeight = 10;

bool holds_until(const schedule::Model& model, int task, int next) {
  const schedule::TaskFacts& facts = model.tasks[task];
  return facts.longest > 4 * facts.shortest &&
         std::ranges::any_of(model.precedences.loose_into[task], [&](const schedule::Arc& arc) {
           return arc.origin == schedule::start_of(next) && schedule::is_end(arc.to) &&
                  arc.lag == 0;
         });
}

Operation operation_of(const Project& shop, int number) {
  const schedule::Model& model = *shop.model;
  const Activity& activity = shop.activities[number];
  const Value family = std::max<Value>(0, model.structure.tasks[activity.task].family.code);
  Operation operation;
  operation.activity = number;
  operation.release = static_cast<float>(activity.margin[kForward]);
  for (const Link link : activity.links[kForward]) operation.lag = static_cast<float>(link.lag);
  for (const Link link : activity.links[kBackward])
    operation.blocks = holds_until(model, activity.task, shop.activities[link.other].task);
  for (const Mode& mode : activity.modes) {
    const int machine = mode.needs.empty() ? kNoMachine : mode.needs[0].resource;
    operation.ways.push_back({machine, static_cast<float>(mode.duration)});
    operation.setup_rows.push_back(
        machine == kNoMachine ? 0 : model.setup_row(shop.resources[machine], family));
  }
  return operation;
}

void add_job(int first, Jobs& jobs) {
  const int job = jobs.size();
  for (int next = first; next >= 0;) {
    jobs.nodes.push_back(operation_of(jobs.shop, next));
    jobs.has_blocking |= jobs.nodes.back().blocks;
    const std::vector<Link>& onward = jobs.shop.activities[next].links[kBackward];
    next = onward.empty() ? -1 : onward[0].other;
  }
  jobs.nodes.emplace_back();
  jobs.firsts.push_back(count(jobs.nodes));
  jobs.nodes.back().job = job;
  for (int node = jobs.end_of(job) - 1; node >= jobs.firsts[job]; --node) {
    Operation &operation = jobs.nodes[node], &next = jobs.nodes[node + 1];
    operation.job = job;
    operation.rest = next.rest + next.lag +
                     static_cast<float>(jobs.shop.activities[operation.activity].shortest());
  }
}

// Returns false if there are none, or too many.
bool add_sinks(Jobs& jobs) {
  const schedule::Model& model = *jobs.shop.model;
  struct Sink {
    int job;
    double due, weight;
  };
  std::vector<Sink> sinks{{-1, 0, model.structure.finish_weight}};
  double heaviest = model.structure.finish_weight;
  for (const schedule::Hinge& hinge : model.structure.hinges)
    heaviest = std::max(heaviest, hinge.slope);
  const auto last_task = [&](int job) {
    return jobs.shop.activities[jobs.nodes[jobs.end_of(job) - 1].activity].task;
  };
  bool has_cost = sinks[0].weight > 0;
  for (int job = 0; job < jobs.size(); ++job) {
    for (const schedule::Hinge& hinge : model.hinges[last_task(job)])
      if (schedule::is_end(hinge.point) && hinge.direction > 0 && hinge.slope > 0)
        sinks.push_back({job, hinge.at, hinge.slope}), has_cost = true;
    if (const Value deadline = model.tasks[last_task(job)].deadline; deadline < model.horizon)
      sinks.push_back({job, static_cast<double>(deadline), kDeadlineWeight * heaviest});
  }
  if (!has_cost || count(sinks) > kMostSinks) return false;
  jobs.width = lanes_for(count(sinks));
  jobs.dues = jobs.weights = std::vector<Lanes>(jobs.width);
  jobs.reach.assign(jobs.size() * jobs.width, Lanes{} + kNoPath);
  for (int sink = 0; sink < count(sinks); ++sink) {
    const auto [job, due, weight] = sinks[sink];
    jobs.dues[sink / kLanes][sink % kLanes] = static_cast<float>(due);
    jobs.weights[sink / kLanes][sink % kLanes] = static_cast<float>(weight);
    if (job >= 0) jobs.reach[job * jobs.width + sink / kLanes][sink % kLanes] = 0;
  }
  for (int job = 0; job < jobs.size(); ++job)
    if (const auto margin = model.structure.tasks[last_task(job)].margin)
      jobs.reach[job * jobs.width][0] = static_cast<float>(*margin);
  return true;
}

// Whether each job is a bundle, and visits the same machines as the first.
bool is_permutation(const Jobs& jobs) {
  const schedule::Precedences& arcs = jobs.shop.model->precedences;
  if (count(jobs.shop.model->structure.bundles) != jobs.size()) return false;
  const int length = jobs.firsts[1] - jobs.firsts[0];
  std::vector<bool> is_visited(jobs.shop.capacities.size());
  for (int node = 1; node < count(jobs.nodes); ++node) {
    const Operation &operation = jobs.nodes[node], &first = jobs.nodes[1 + (node - 1) % length];
    if (operation.ways.size() != first.ways.size() || operation.ways.size() > 1) return false;
    if (operation.ways.empty()) continue;
    const int machine = operation.ways[0].machine;
    const int unit = arcs.unit_of[jobs.shop.activities[operation.activity].task];
    if (machine != first.ways[0].machine || machine == kNoMachine ||
        count(arcs.units[unit]) != length - 1 || (node < length && is_visited[machine]))
      return false;
    is_visited[machine] = true;
  }
  return true;
}

} // namespace

std::optional<Jobs> relax_to_jobs(const schedule::Model& model) {
  if (model.size > kMostOperations) return std::nullopt;
  std::optional<Project> shop = relax_to_project(model, Relaxation::kMachines);
  if (!shop) return std::nullopt;
  Jobs jobs;
  jobs.shop = std::move(*shop);
  jobs.nodes.emplace_back();
  jobs.firsts = {1};
  Value longest_setup = 0, length = 0;
  for (const schedule::Resource& resource : model.structure.resources)
    if (resource.has_setups())
      longest_setup = std::max(longest_setup, std::ranges::max(resource.tables->times));
  for (const Activity& activity : jobs.shop.activities) {
    if (activity.links[kForward].size() > 1 || activity.links[kBackward].size() > 1)
      return std::nullopt;
    length += longest_setup + std::ranges::max(activity.modes, {}, &Mode::duration).duration;
  }
  for (int number = 0; number < count(jobs.shop.activities); ++number)
    if (jobs.shop.activities[number].links[kForward].empty()) {
      add_job(number, jobs);
      if (jobs.end_of(jobs.size() - 1) - jobs.firsts[jobs.size() - 1] > kLongestJob)
        return std::nullopt;
    }
  jobs.has_setups = longest_setup > 0;
  jobs.is_permutation = is_permutation(jobs);
  const Value leads =
      std::ranges::max(jobs.shop.leads[kForward]) + std::ranges::max(jobs.shop.leads[kBackward]);
  if (jobs.size() < 2 || length + jobs.size() * leads >= kMostExactFloat || !add_sinks(jobs) ||
      (!model.structure.bundles.empty() && !jobs.is_permutation))
    return std::nullopt;
  return jobs;
}

} // namespace csl::insertion
