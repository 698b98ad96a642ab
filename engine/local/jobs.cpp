#include "local/jobs.hpp"

#include <numeric>

namespace csl::local {
namespace {

bool are_tied(int task, int other, const Analysis& analysis, Ways& ways) {
  if (!ways.are_fixed(task) || !ways.are_fixed(other))
    return analysis.model.tasks[task].may_be_absent && analysis.model.tasks[other].may_be_absent;
  const auto list = ways.of(other, {});
  const auto is_tight = [&](const Way& way) {
    return 2 * ways.allowed(task, other, way.index).size() <= ways.of(task, {})->ways.size();
  };
  return !list->ways.empty() && is_tight(list->ways.front()) && is_tight(list->ways.back());
}

} // namespace

Jobs::Jobs(const Analysis& analysis, Ways& ways) {
  const Model& model = analysis.model;
  std::vector<int> parents(model.size);
  std::iota(parents.begin(), parents.end(), 0);
  const auto root_of = [&](int task) {
    while (parents[task] != task) task = parents[task] = parents[parents[task]];
    return task;
  };
  const auto join = [&](int a, int b) { parents[root_of(a)] = root_of(b); };
  // A task with a fixed start is a job by itself, so that it has its place before any other.
  const auto is_fixed = [&](int task) {
    return analysis.tasks[task].latest_start <= model.tasks[task].release;
  };
  for (const Arc& arc : model.structure.arcs)
    if (!is_fixed(task_of(arc.origin)) && !is_fixed(task_of(arc.to)))
      join(task_of(arc.origin), task_of(arc.to));
  for (const std::vector<int>& bundle : model.structure.bundles)
    for (const int task : bundle) join(task, bundle[0]);
  std::vector<std::vector<int>> partners(model.size), tasks;
  for (int task = 0; task < model.size; ++task)
    for (int last = -1; const int rule : analysis.ties[task]) {
      const int other = analysis.rule_tasks[rule][0] + analysis.rule_tasks[rule][1] - task;
      if (std::exchange(last, other) == other || other < task ||
          !are_tied(task, other, analysis, ways))
        continue;
      partners[task].push_back(other), partners[other].push_back(task);
      join(task, other);
    }
  tied = Rows(partners);
  std::vector<int> by_rank(model.size);
  for (int task = 0; task < model.size; ++task) by_rank[analysis.tasks[task].rank] = task;
  job_of.assign(model.size, -1);
  for (const int task : by_rank) {
    int& job = job_of[root_of(task)];
    if (job < 0) job = count(tasks), tasks.emplace_back();
    tasks[job_of[task] = job].push_back(task);
  }
  members = Rows(tasks);
}

} // namespace csl::local
