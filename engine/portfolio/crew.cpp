#include "portfolio/crew.hpp"

#include <numeric>

#include "improve/lns.hpp"
#include "improve/project_search.hpp"
#include "improve/shop_search.hpp"
#include "model/bounds.hpp"
#include "model/strengthening.hpp"
#include "search/greedy.hpp"

namespace csl {
namespace {

constexpr double kSecond = 4e6; // of effort, roughly

// Sizes up to which a proof is likely within seconds.
constexpr double kFewPairs = 2000;
constexpr int kFewTasks = 64;
constexpr int kManyVariables = 3000;
// Of the improving, on a project whose genetic search has stalled.
constexpr double kNeighbourhoodShare = 0.3;

// Provers that share clauses gain most when they differ.
Style style_for(const Problem& problem, int thread) {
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

const std::optional<Project>& Site::project() {
  std::call_once(is_recognised_, [&] {
    project_ = recognise_project(problem);
    if (project_) board.raise_bound(makespan_bound(*project_) + problem.objective->offset);
  });
  return project_;
}

std::shared_ptr<Goal> Site::main_goal() {
  std::call_once(has_goal_, [&] {
    goal_ = goal_up_to(board.best() == kInfinity ? kInfinity : board.best() - 1);
  });
  return goal_;
}

std::shared_ptr<Goal> Site::goal_up_to(Value ceiling) {
  auto goal = std::make_shared<Goal>();
  goal->problem = problem;
  goal->ceiling = ceiling;
  if (ceiling != kInfinity) goal->problem.cap_objective(ceiling);
  add_cliques(goal->problem);
  if (project()) add_machine_loads(*project(), goal->problem);
  return goal;
}

Crew::Crew(Site& site, int thread, std::uint64_t seed)
    : site_(site), board_(site.board), thread_(thread), is_small_(is_small(site.problem)),
      random_(seed) {
  if (const auto& project = site.project()) {
    if (project->is_shop())
      workers_[kSpecialist] = std::make_unique<ShopSearch>(*project, board_, random_.next());
    else if (SerialScheduler::suits(*project))
      workers_[kSpecialist] = std::make_unique<ProjectSearch>(*project, board_, random_.next());
  }
}

void Crew::work() {
  const bool is_schedule =
      !site_.problem.disjunctives.empty() || !site_.problem.cumulatives.empty();
  try_suggestion();
  if (is_schedule && !workers_[kSpecialist])
    try_dispatch_rules(site_.problem, board_, thread_, site_.threads);
  Value best = kInfinity;
  while (!board_.stop) {
    try_suggestion();
    const Shares now = shares();
    int role = -1;
    for (int other = 0; other < kRoles; ++other)
      if (now[other] > 0 && (role < 0 || owed_[other] > owed_[role])) role = other;
    const auto effort = static_cast<double>(worker_for(static_cast<Role>(role)).take_turn());
    const double total = std::accumulate(now.begin(), now.end(), 0.0);
    for (int other = 0; other < kRoles; ++other)
      owed_[other] += effort * (now[other] / total - (other == role));
    effort_ += effort;
    if (std::exchange(best, board_.best()) != board_.best()) effort_at_best_ = effort_;
  }
}

void Crew::try_suggestion() {
  if (const Solution hint = board_.take_suggestion())
    if (auto values = completed(site_.problem, *hint, board_.stop))
      board_.offer(std::move(*values));
}

// Even threads lean to proving and odd ones to improving, each as long as that looks like paying.
Crew::Shares Crew::shares() const {
  const bool has_specialist = workers_[kSpecialist] != nullptr, is_even = thread_ % 2 == 0;
  const double seconds = effort_ / kSecond, idle = (effort_ - effort_at_best_) / kSecond;
  if (has_specialist && seconds < 0.04) return {1, 0, 0, 0};
  if (board_.best() == kInfinity) return {0.2 * has_specialist, 0, 1, 0};
  const bool is_large = count(site_.problem.lower) > kManyVariables;
  double proving = 0;
  if (is_small_)
    proving = is_even && site_.threads > 1 ? 0.97 : idle < 0.1 ? 0.3 : 0.85;
  else if (is_large)
    proving = is_even && idle > 0.5 ? 0.3 : 0;
  else if (is_even)
    proving = seconds < 1.5 ? 0.7 : 0.35;
  // A bound that is nowhere near the best will not close soon.
  const auto best = static_cast<double>(board_.best());
  const bool is_far = best - static_cast<double>(board_.bound()) > std::abs(best) / 2;
  if (is_far && !has_specialist && site_.problem.objective)
    proving *= is_small_ ? (is_even ? 0.7 : 0.2) : 0.15;
  if (!is_small_ && site_.threads == 1) proving /= 2;
  // A bound that is tight but far below the best is found by aiming at it, and soon or not at all.
  const double hoping =
      is_even && !is_small_ && has_specialist ? (seconds < 3 && optimists_ < 3 ? 1 : 0.03) : 0;

  const double neighbourhoods =
      !has_specialist                                                        ? 1
      : !is_small_ && !is_large && idle > 0.5 && !site_.project()->is_shop() ? kNeighbourhoodShare
                                                                             : 0;
  return {(1 - proving) * (1 - neighbourhoods), (1 - proving) * neighbourhoods, proving, hoping};
}

Worker& Crew::worker_for(Role role) {
  std::unique_ptr<Worker>& worker = workers_[role];
  if (role == kNeighbourhoods && !worker)
    worker = std::make_unique<NeighbourhoodSearch>(site_.problem, board_, random_.next());
  if (role == kProver && !worker)
    worker = std::make_unique<Prover>(site_.main_goal(), board_, style_for(site_.problem, thread_),
                                      thread_, random_.next());
  if (role == kOptimist && (!worker || worker->is_done())) {
    // Each refutation doubles the next step, up to a part of the gap.
    const Value bound = board_.bound(),
                step = std::min((Value{1} << std::min(optimists_++, 40)) - 1,
                                (board_.best() - bound) / 4);
    worker = std::make_unique<Prover>(site_.goal_up_to(bound + step), board_,
                                      Style{.follows_best = false}, 0, random_.next());
  }
  return *worker;
}

} // namespace csl
