#include "portfolio/search_thread.hpp"

#include <numeric>

#include "improve/lns.hpp"
#include "improve/project_search.hpp"
#include "improve/repair.hpp"
#include "improve/shop_search.hpp"
#include "model/bounds.hpp"
#include "model/energy_bounds.hpp"
#include "model/strengthening.hpp"
#include "search/greedy.hpp"

namespace csl {
namespace {

constexpr double kSecond = 4e6; // of effort, roughly

constexpr double kOpening = 0.04 * kSecond; // in which a specialist works alone

// Sizes up to which a proof is likely within seconds.
constexpr double kFewPairs = 2000;
constexpr int kFewTasks = 64;
constexpr int kManyVariables = 3000;
// Of the improving, on a project whose genetic search has stalled.
constexpr double kNeighbourhoodShare = 0.3;

// Provers that share clauses gain most when they differ.
SearchParameters parameters_for(const Problem& problem, int thread) {
  const bool is_cumulative = !problem.cumulatives.empty(), is_odd = thread % 2 == 1;
  const double decay = is_cumulative ? 0.99 : is_odd ? 0.97 : 0.95;
  return {.decay = thread < 2 ? decay : decay - 0.02 * (thread / 2 % 4),
          .saves_phases = is_cumulative != is_odd,
          .credits_reasons = is_cumulative || is_odd,
          .branches_on_times = is_odd};
}

bool is_small(const Problem& problem) {
  double pairs = 0;
  for (const Disjunctive& machine : problem.disjunctives)
    pairs += 0.5 * count(machine.intervals) * count(machine.intervals);
  const auto has_few_tasks = [](const Cumulative& resource) {
    return count(resource.intervals) <= kFewTasks;
  };
  return pairs <= kFewPairs && count(problem.lower) <= kManyVariables &&
         std::ranges::all_of(problem.cumulatives, has_few_tasks);
}

} // namespace

const std::optional<Project>& WorkerPool::project() {
  std::call_once(is_recognised_, [&] {
    project_ = recognise_project(problem);
    if (project_) shared.raise_bound(makespan_bound(*project_) + problem.objective->offset);
  });
  return project_;
}

std::shared_ptr<Goal> WorkerPool::main_goal() {
  std::call_once(has_goal_, [&] {
    goal_ = goal_up_to(shared.best() == kInfinity ? kInfinity : shared.best() - 1);
  });
  return goal_;
}

std::shared_ptr<Goal> WorkerPool::goal_up_to(Value ceiling) {
  auto goal = std::make_shared<Goal>();
  goal->problem = problem;
  goal->ceiling = ceiling;
  if (ceiling != kInfinity) goal->problem.cap_objective(ceiling);
  add_cliques(goal->problem);
  add_energy_bounds(goal->problem);
  if (project()) add_machine_loads(*project(), goal->problem);
  return goal;
}

SearchThread::SearchThread(WorkerPool& pool, int thread, std::uint64_t seed)
    : pool_(pool), shared_(pool.shared), thread_(thread), is_small_(is_small(pool.problem)),
      is_large_(count(pool.problem.lower) > kManyVariables),
      is_repair_(pool.problem.distance != Distance::kNone && Timeline::suits(pool.problem)),
      random_(seed) {
  if (const auto& project = pool.project()) {
    is_shop_ = project->is_shop();
    if (is_shop_)
      workers_[kSpecialist] = std::make_unique<ShopSearch>(*project, shared_, random_.next());
    else if (SerialScheduler::suits(*project))
      workers_[kSpecialist] = std::make_unique<ProjectSearch>(*project, shared_, random_.next());
  }
}

void SearchThread::work() {
  bool may_dispatch = !pool_.problem.disjunctives.empty() || !pool_.problem.cumulatives.empty();
  Value best = kInfinity;
  while (!shared_.stop) {
    try_suggestion();
    if (!has_specialist() && std::exchange(may_dispatch, false))
      try_dispatch_rules(pool_.problem, shared_, thread_, pool_.threads);
    if (shared_.stop) return;
    if (is_repair_ && !workers_[kSpecialist] && shared_.best() != kInfinity)
      workers_[kSpecialist] = std::make_unique<Repair>(pool_.problem, shared_, random_.next());
    const Shares now = shares();
    int role = -1;
    for (int other = 0; other < kRoles; ++other)
      if (now[other] > 0 && (role < 0 || owed_[other] > owed_[role])) role = other;
    const auto effort = static_cast<double>(worker_for(static_cast<Role>(role)).take_turn());
    const double total = std::accumulate(now.begin(), now.end(), 0.0);
    for (int other = 0; other < kRoles; ++other)
      owed_[other] += effort * (now[other] / total - (other == role));
    effort_ += effort;
    if (std::exchange(best, shared_.best()) != shared_.best()) effort_at_best_ = effort_;
  }
}

void SearchThread::try_suggestion() {
  if (const Solution hint = shared_.take_suggestion())
    if (auto values = completed(pool_.problem, *hint, shared_.stop))
      shared_.offer(std::move(*values));
}

// A specialist ignores deadlines. While its best schedule misses one, the general searches lead.
bool SearchThread::has_specialist() const {
  return workers_[kSpecialist] && (effort_ < kOpening || !workers_[kSpecialist]->is_spent());
}

SearchThread::Shares SearchThread::shares() const {
  if (has_specialist() && effort_ < kOpening) return {1, 0, 0, 0};
  const double fallback = workers_[kSpecialist] ? 0.2 : 0;
  if (shared_.best() == kInfinity) return {fallback, 0, 1, 0};
  const double proving = proving_share(), improving = 1 - proving;
  if (!has_specialist()) return {fallback * improving, improving, proving, 0};
  // A repair keeps the modes, which neighbourhood search can change.
  if (is_repair_) return {improving * 0.9, improving * 0.1, proving * (is_large_ ? 0.3 : 1), 0};
  if (is_small_) return {improving, 0, proving, 0};
  // A bound that is tight but far below the best is found by aiming at it, and soon or not at all.
  const double hoping = thread_ % 2 ? 0 : effort_ < 3 * kSecond && optimists_ < 3 ? 1 : 0.03;
  const bool has_stalled = !is_shop_ && !is_large_ && effort_ - effort_at_best_ > kSecond / 2;
  const double relaxing = has_stalled ? kNeighbourhoodShare * improving : 0;
  return {improving - relaxing, relaxing, proving, hoping};
}

// Even threads lean to proving and odd ones to improving, each as long as that looks like paying.
double SearchThread::proving_share() const {
  const bool is_even = thread_ % 2 == 0, is_alone = pool_.threads == 1;
  const double idle = (effort_ - effort_at_best_) / kSecond;
  // Without a specialist, a bound that is nowhere near the best will not close soon.
  const auto best = static_cast<double>(shared_.best());
  const bool is_far =
      !has_specialist() && best - static_cast<double>(shared_.bound()) > std::abs(best) / 2;
  if (is_small_) {
    const double share = is_even && !is_alone ? 0.97 : idle < 0.1 ? 0.3 : 0.85;
    return is_far ? share * (is_even ? 0.7 : 0.2) : share;
  }
  if (!is_even || (is_large_ && idle <= 0.5)) return 0;
  const double share = is_large_ ? 0.3 : effort_ < 1.5 * kSecond ? 0.7 : 0.35;
  return share * (is_far ? 0.15 : 1) * (is_alone ? 0.5 : 1);
}

Worker& SearchThread::worker_for(Role role) {
  std::unique_ptr<Worker>& worker = workers_[role];
  if (role == kNeighbourhoods && !worker)
    worker = std::make_unique<NeighbourhoodSearch>(pool_.problem, shared_, random_.next());
  if (role == kProver && !worker)
    worker =
        std::make_unique<Prover>(pool_.main_goal(), shared_, parameters_for(pool_.problem, thread_),
                                 thread_, random_.next());
  if (role == kOptimist && (!worker || worker->is_spent())) {
    // Each refutation doubles the next step, up to a part of the gap.
    const Value bound = shared_.bound(),
                step = std::min((Value{1} << std::min(optimists_++, 40)) - 1,
                                (shared_.best() - bound) / 4);
    worker = std::make_unique<Prover>(pool_.goal_up_to(bound + step), shared_,
                                      SearchParameters{.follows_best = false}, 0, random_.next());
  }
  return *worker;
}

} // namespace csl
