#include "portfolio/search_thread.hpp"

#include <numeric>

#include "improve/lns.hpp"
#include "improve/project_search.hpp"
#include "repair/repair.hpp"
#include "improve/shop_search.hpp"
#include "sweep/sweep_search.hpp"
#include "insertion/insertion_search.hpp"
#include "schedule/local_search.hpp"
#include "schedule/tune.hpp"
#include <cstdio>
#include "search/greedy.hpp"

namespace csl {
namespace {

// A fast path that solves the model as it is works alone for this long, and then has no rival among
// the local searches for a while. Many models are proved by then.
constexpr double kOpening = 0.04 * kSecond, kHeadStart = 1.5 * kSecond;
// In a larger model it may be the wrong one.
constexpr int kMostTasksForHeadStart = 800;
// Of the objective. A bound further off than this is not worth aiming at.
constexpr double kNearGap = 0.15;

// Sizes up to which a proof is likely within seconds.
constexpr double kFewPairs = 2000;
constexpr int kFewTasks = 64;
constexpr int kManyVariables = 3000;
// Beside 1 for a genetic search that has stalled.
constexpr double kNeighbourhoodShare = 0.4;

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

// Provers that share clauses gain most when they differ.
SearchParameters parameters_for(const Problem& problem, int thread) {
  const bool is_cumulative = !problem.cumulatives.empty(), is_odd = thread % 2 == 1;
  const double decay = is_cumulative ? 0.99 : is_odd ? 0.97 : 0.95;
  return {.decay = thread < 2 ? decay : decay - 0.02 * (thread / 2 % 4),
          .saves_phases = is_cumulative != is_odd,
          .credits_reasons = is_cumulative || is_odd,
          .branches_on_times = is_odd,
          .finds_cumulative_edges = !is_small(problem)};
}

} // namespace

SearchThread::SearchThread(WorkerPool& pool, int thread, std::uint64_t seed)
    : pool_(pool), shared_(pool.shared), model_(pool.model()), thread_(thread),
      is_small_(is_small(pool.problem)), is_large_(count(pool.problem.lower) > kManyVariables),
      is_repair_(pool.problem.distance != Distance::kNone && model_ && Timetable::suits(*model_)),
      random_(seed) {
  if (!model_) return;
  publisher_.emplace(*model_, shared_);
  if (pool.shop()) local_searches_.push_back(kTabu);
  if (pool.project() && SerialScheduler::suits(*pool.project())) local_searches_.push_back(kGenetic);
  if (pool.jobs()) local_searches_.push_back(kInsertion);
  local_searches_.push_back(kAnnealing);
  if (sweep::SweepSearch::suits(*model_)) local_searches_.push_back(kSweeps);
  if (TUNE("ONLY", -1) >= 0) local_searches_ = {Role(TUNE("ONLY", -1))};
  if (thread % 2 == 1) std::ranges::reverse(local_searches_);
}

void SearchThread::work() {
  try {
    take_turns();
  } catch (const Interrupted&) {
  }
  for (const auto& worker : workers_)
    if (worker) worker->finish();
  if (publisher_) publisher_->flush();
  if (TUNE("USE", 0)) { const char* names[] = {"tabu", "gen", "ins", "ann", "swp", "rep", "lns", "prov", "opt"}; std::string o; char b[99]; for (int r = 0; r < kRoles; ++r) if (real_[r] > 0.05) sprintf(b, "%s %.1f(x%.1f) ", names[r], real_[r], spent_[r] / kSecond / real_[r]), o += b; fprintf(stderr, "   %s\n", o.c_str()); }
}

void SearchThread::take_turns() {
  const Problem& problem = pool_.problem;
  bool may_dispatch = !problem.disjunctives.empty() || !problem.cumulatives.empty();
  Value best = kInfinity;
  while (!shared_.stop) {
    try_suggestion();
    // Dispatching with propagation is slow, but sees rules that the local search is stuck on.
    const bool is_stuck = shared_.best() == kInfinity && thread_ % 2 == 0 &&
                          spent_[kAnnealing] > kOpening + 200.0 * count(problem.lower);
    if ((!model_ || is_repair_ || is_stuck) && std::exchange(may_dispatch, false))
      try_dispatch_rules(problem, shared_, model_ ? 0 : thread_, model_ ? 1 : pool_.threads);
    if (shared_.stop) return;
    const Shares now = shares();
    int role = -1;
    for (int other = 0; other < kRoles; ++other)
      if (now[other] > 0 && (role < 0 || owed_[other] > owed_[role])) role = other;
    const double effort = take_turn(static_cast<Role>(role));
    const double total = std::accumulate(now.begin(), now.end(), 0.0);
    for (int other = 0; other < kRoles; ++other)
      owed_[other] += effort * (now[other] / total - (other == role));
    if (std::exchange(best, shared_.best()) != shared_.best()) effort_at_best_ = effort_;
  }
}

double SearchThread::take_turn(Role role) {
  const double t0 = shared_.seconds_left();
  Worker& worker = worker_for(role);
  if (is_local_search(role)) {
    // With the incumbent to start from, any search would be credited with results not its own.
    const Solution incumbent = shared_.incumbent(), first = pool_.standings().common_start(incumbent);
    const bool is_ahead = has_head_start(role) || pool_.standings().is_ahead(role, local_searches_);
    worker.advise(is_ahead ? incumbent : first, is_ahead);
  }
  std::int64_t turn = worker.take_turn();
  real_[role] += t0 - shared_.seconds_left();
  if (publisher_) turn += publisher_->publish_if_due(turn);
  const auto effort = static_cast<double>(turn);
  effort_ += effort;
  spent_[role] += effort;
  if (const std::optional<double> result = worker.own_result())
    pool_.standings().record(role, *result, spent_[role]);
  return effort;
}

void SearchThread::work_alone(Finder search, std::int64_t effort) {
  const Role role = search == Finder::kTabu             ? kTabu
                    : search == Finder::kSweeps         ? kSweeps
                    : search == Finder::kGenetic        ? kGenetic
                    : search == Finder::kInsertion      ? kInsertion
                    : search == Finder::kAnnealing      ? kAnnealing
                    : search == Finder::kRepair         ? kRepair
                    : search == Finder::kNeighbourhoods ? kNeighbourhoods
                                                        : kProver;
  if (is_local_search(role) && is_available(role)) local_searches_ = {role};
  try {
    // These two can only improve on a solution.
    if (role == kRepair || role == kNeighbourhoods) try_dispatch_rules(pool_.problem, shared_, 0, 1);
    while (!shared_.stop && effort_ < static_cast<double>(effort) && is_available(role)) take_turn(role);
  } catch (const Interrupted&) {
  }
  for (const auto& worker : workers_)
    if (worker) worker->finish();
  if (publisher_) publisher_->flush();
}

void SearchThread::try_suggestion() {
  if (const Solution hint = shared_.take_suggestion())
    if (auto values = completed(pool_.problem, *hint, shared_.stop))
      shared_.offer(std::move(*values), Finder::kSuggestion);
}

bool SearchThread::is_available(Role role) const {
  if (is_local_search(role)) return std::ranges::find(local_searches_, role) != local_searches_.end();
  const bool has_solution = shared_.best() != kInfinity;
  return role == kRepair ? is_repair_ && has_solution : role != kNeighbourhoods || has_solution;
}

Role SearchThread::exact_path() const {
  for (const Role role : {kTabu, kGenetic})
    if (is_available(role) &&
        (!workers_[role] || static_cast<const FastPath&>(*workers_[role]).is_exact()))
      return role;
  return kRoles;
}

bool SearchThread::has_head_start(Role role) const {
  return role != kRoles && role == exact_path() && model_->size <= kMostTasksForHeadStart && effort_ < kHeadStart;
}

SearchThread::Shares SearchThread::shares() const {
  Shares shares{};
  if (const int only = TUNE("ONLY", -1); only >= 0) { shares[only] = 1; return shares; }
  const Role exact = exact_path();
  if (exact != kRoles && (spent_[exact] == 0 || effort_ < kOpening)) return shares[exact] = 1, shares;
  const auto* local = static_cast<const schedule::LocalSearch*>(workers_[kAnnealing].get());
  if (model_ && exact == kRoles && (!local || local->is_dispatching()))
    return shares[kAnnealing] = 1, shares;
  if (shared_.best() == kInfinity) return first_solution_shares();
  const double proving = proving_share();
  shares = improving_shares();
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share *= (1 - proving) / total;
  shares[kProver] = proving * (is_repair_ && is_large_ ? 0.3 : 1);
  // A bound that is tight but far below the best is found by aiming at it, and soon or not at all.
  const auto best = static_cast<double>(shared_.best());
  const bool is_near = best - static_cast<double>(shared_.bound()) < kNearGap * std::abs(best);
  if (!is_small_ && thread_ % 2 == 0 && (exact != kRoles || (is_near && !is_large_ && model_ && model_->structure.finish_offset)))
    shares[kOptimist] = effort_ < 3 * kSecond && optimists_ < 3 ? 1 : 0.03;
  return shares;
}

// Local search is the better bet at first, and clause learning once that has failed for a while.
SearchThread::Shares SearchThread::first_solution_shares() const {
  Shares shares{};
  const bool has_had_chance = spent_[kAnnealing] > 200.0 * count(pool_.problem.lower);
  shares[kProver] = !model_ || has_had_chance || !is_large_;
  if (!model_) return shares;
  const double eagerness = thread_ % 2 ? 3 : pool_.threads == 1 ? 1 : 0.2;
  shares[kAnnealing] = eagerness / (1 + spent_[kAnnealing] / (0.2 * kSecond));
  if (is_available(kSweeps)) shares[kSweeps] = shares[kAnnealing] / 2;
  return shares;
}

SearchThread::Shares SearchThread::improving_shares() const {
  Shares shares{};
  // A repair keeps the modes, which neighbourhood search can change.
  if (is_repair_ && !(workers_[kRepair] && workers_[kRepair]->is_spent())) {
    shares[kRepair] = 0.9, shares[kNeighbourhoods] = 0.1;
    return shares;
  }
  if (!model_) return shares[kNeighbourhoods] = 1, shares;
  const Role exact = exact_path();
  if (has_head_start(exact))
    return shares[exact] = 1, shares;
  // One long run gains more than two short ones, so threads take different sides in a close race.
  const bool is_even = thread_ % 2 == 0, is_alone = pool_.threads == 1;
  const Role leader = pool_.standings().leader(local_searches_, is_even && !is_alone);
  const double trust = pool_.standings().trust_in(leader, shared_.best());
  shares[leader] = 0.03 + trust;
  if (leader == exact) {
    const bool has_stalled = exact == kGenetic && !is_small_ && !is_large_ &&
                             effort_ - effort_at_best_ > kSecond / 2;
    shares[kNeighbourhoods] = has_stalled ? kNeighbourhoodShare : 0;
    return shares;
  }
  const bool pays = shared_.finder() >= Finder::kNeighbourhoods;
  shares[kNeighbourhoods] = 1.02 - trust + (!is_even ? 0 : !pays ? 0.15 : is_alone ? 0.4 : 2);
  return shares;
}

// Even threads lean to proving and odd ones to improving, each as long as that looks like paying.
double SearchThread::proving_share() const {
  const bool is_even = thread_ % 2 == 0, is_alone = pool_.threads == 1;
  const double idle = (effort_ - effort_at_best_) / kSecond;
  // Unless the bound starts out weak by nature, one that is nowhere near the best will not close soon.
  const auto best = static_cast<double>(shared_.best());
  const bool is_far = exact_path() == kRoles &&
                      best - static_cast<double>(shared_.bound()) > std::abs(best) / 2;
  if (is_small_) {
    const double share = is_even && !is_alone ? 0.97 : idle < 0.1 ? 0.3 : 0.85;
    return is_far ? share * (is_even ? 0.7 : model_ ? 0.02 : 0.2) : share;
  }
  if (!is_even || (is_large_ && idle <= 0.5)) return 0;
  const double share = is_large_ ? 0.3 : effort_ < 1.5 * kSecond ? 0.7 : 0.35;
  return share * (is_far ? 0.15 : 1) * (is_alone ? 0.5 : 1);
}

Worker& SearchThread::worker_for(Role role) {
  std::unique_ptr<Worker>& worker = workers_[role];
  if (!worker || (role == kOptimist && worker->is_spent())) worker = hire(role);
  return *worker;
}

std::unique_ptr<Worker> SearchThread::hire(Role role) {
  const std::uint64_t seed = random_.next();
  switch (role) {
  case kTabu: return std::make_unique<ShopSearch>(*pool_.shop(), *publisher_, shared_, seed);
  case kSweeps: return std::make_unique<sweep::SweepSearch>(*model_, *publisher_, shared_, seed);
  case kGenetic: return std::make_unique<ProjectSearch>(*pool_.project(), *publisher_, shared_, seed);
  case kInsertion:
    return std::make_unique<insertion::InsertionSearch>(*pool_.jobs(), *publisher_, shared_, seed);
  case kAnnealing:
    return std::make_unique<schedule::LocalSearch>(*model_, *publisher_, shared_, thread_,
                                                   pool_.threads, seed);
  case kRepair: return std::make_unique<Repair>(*model_, *publisher_, shared_, seed);
  case kNeighbourhoods: return std::make_unique<NeighbourhoodSearch>(pool_.problem, shared_, seed);
  case kProver:
    return std::make_unique<Prover>(pool_.main_goal(), shared_,
                                    parameters_for(pool_.problem, thread_), thread_, seed);
  default: break;
  }
  // Each refutation doubles the optimist's next step, up to a part of the gap.
  const Value bound = shared_.bound(),
              step = std::min((Value{1} << std::min(optimists_++, 40)) - 1,
                              (shared_.best() - bound) / 4);
  return std::make_unique<Prover>(pool_.goal_up_to(bound + step), shared_,
                                  SearchParameters{.follows_best = false, .finds_cumulative_edges = true}, 0, seed);
}

} // namespace csl
