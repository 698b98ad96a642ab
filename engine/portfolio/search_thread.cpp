#include "portfolio/search_thread.hpp"

#include <numeric>
#include <thread>

#include "bounding/core_search.hpp"
#include "bounding/priced_search.hpp"
#include "lns/search.hpp"
#include "local/search.hpp"
#include "repair/repair.hpp"
#include "schedule/local_search.hpp"
#include "search/greedy.hpp"
#include "values/exact.hpp"
#include "values/value_search.hpp"

namespace csl {
namespace {

// The share of the first thread's priced search that goes to the bound.
constexpr double kPricedProving = 0.6;
// Of the gap that is left. A bound that creeps up by less counts as stalled.
constexpr double kLeastBoundGain = 0.03;

Role role_of(Finder search) {
  switch (search) {
  case Finder::kTabu: return kTabu;
  case Finder::kGenetic: return kGenetic;
  case Finder::kInsertion: return kInsertion;
  case Finder::kReinsertion: return kReinsertion;
  case Finder::kAnnealing: return kAnnealing;
  case Finder::kSweeps: return kSweeps;
  case Finder::kRepair: return kRepair;
  case Finder::kValues: return kValues;
  case Finder::kNeighbourhoods: return kNeighbourhoods;
  case Finder::kCores: return kCores;
  case Finder::kPrices: return kPrices;
  case Finder::kTimePrices: return kTimePrices;
  default: return kProver;
  }
}

const compound::MoveKind* compound_move_of(Role role) {
  switch (role) {
  case kTabu: return &compound::kTabuMove;
  case kGenetic: return &compound::kGeneticMove;
  case kInsertion: return &compound::kInsertionMove;
  case kSweeps: return &compound::kSweepMove;
  default: return nullptr;
  }
}

// Provers that share clauses gain most when they differ.
SearchParameters parameters_for(const Problem& problem, int thread, bool is_small) {
  const bool is_cumulative = !problem.cumulatives.empty(), is_odd = thread % 2 == 1;
  const double decay = is_cumulative ? 0.99 : is_odd ? 0.97 : 0.95;
  return {.decay = thread < 2 ? decay : decay - 0.02 * (thread / 2 % 4),
          .saves_phases = is_cumulative != is_odd,
          .credits_reasons = is_cumulative || is_odd,
          .branches_on_times = is_odd,
          .finds_cumulative_edges = !is_small};
}

} // namespace

SearchThread::SearchThread(WorkerPool& pool, int thread, std::uint64_t seed)
    : pool_(pool), shared_(pool.shared), model_(pool.model()), thread_(thread),
      is_small_(is_small(pool.problem)), is_large_(is_large(pool.problem)),
      is_repair_(parameters_.repair && pool.problem.distance != Distance::kNone && model_ &&
                 Timetable::suits(*model_)),
      load_effort_(static_cast<double>(PublishingPace(pool.problem).price)), random_(seed) {
  if (!model_) return;
  publisher_.emplace(*model_, shared_);
  for (const auto& [role, is_on] : {std::pair(kTabu, parameters_.tabu),
                                    {kGenetic, parameters_.genetic},
                                    {kInsertion, parameters_.job_insertion},
                                    {kAnnealing, parameters_.annealing},
                                    {kReinsertion, parameters_.reinsertion},
                                    {kSweeps, parameters_.sweeps}})
    if (const compound::MoveKind* move = compound_move_of(role);
        is_on && (role == kReinsertion || !model_->has_working_rules) &&
        (!move || move->applies(*pool.analysis())))
      local_searches_.push_back(role);
  if (thread % 2 == 1) std::ranges::reverse(local_searches_);
  if (thread == 0 && model_->size > kMostTasksToInsertFirst)
    pool.standings().claim(kReinsertion, thread);
}

void SearchThread::work() {
  try {
    take_turns();
  } catch (const Interrupted&) {
  }
  hand_in();
}

void SearchThread::hand_in() {
  for (const auto& worker : workers_)
    if (worker) worker->finish();
  if (publisher_) publisher_->flush();
}

void SearchThread::take_turns() {
  const Problem& problem = pool_.problem;
  bool may_dispatch = !problem.disjunctives.empty() || !problem.cumulatives.empty();
  Value best = kInfinity;
  if (!pool_.has_only_formula()) pool_.follow_guide();
  while (!shared_.stop) {
    if (pool_.has_only_formula() && !is_available(kValues)) return shared_.give_up();
    if (thread_ >= pool_.awake) {
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      continue;
    }
    try_suggestion();
    if (needs_propagated_dispatch() && std::exchange(may_dispatch, false))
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
    if (std::exchange(best, shared_.best()) == shared_.best()) continue;
    effort_at_best_ = effort_;
    rivalry_.note(shared_, effort_);
  }
}

double SearchThread::take_turn(Role role) {
  Worker& worker = worker_for(role);
  if (is_local_search(role)) {
    // With the incumbent to start from, any search would be credited with results not its own.
    const Solution incumbent = shared_.incumbent(),
                   first = pool_.standings().common_start(incumbent);
    const bool is_ahead = has_head_start(role) || pool_.standings().is_ahead(role, local_searches_);
    worker.advise(is_ahead ? incumbent : first, is_ahead);
  }
  const bool was_constructing = worker.is_constructing();
  std::int64_t turn = worker.take_turn();
  if (publisher_) turn += publisher_->publish_if_due(turn);
  const auto effort = static_cast<double>(turn);
  effort_ += effort;
  spent_[role] += effort;
  // Making first schedules is no part of a search's trial.
  if (!was_constructing) searched_[role] += effort;
  const std::optional<double> result = worker.own_result();
  if (result && is_local_search(role)) pool_.standings().record(role, *result, searched_[role]);
  if (result && role >= kCores) note_bound(role, *result);
  return effort;
}

void SearchThread::note_bound(Role role, double bound) {
  Gain& gain = gains_[role];
  if (bound <= gain.bound) return;
  gain.bound = bound;
  const double gap = static_cast<double>(shared_.best()) - bound;
  if (shared_.best() == kInfinity || bound - gain.milestone >= kLeastBoundGain * gap)
    gain.milestone = bound, gain.effort = spent_[role];
}

void SearchThread::work_alone(Finder search, std::int64_t effort) {
  const Role role = role_of(search);
  if (is_local_search(role) && is_available(role)) local_searches_ = {role};
  try {
    try_suggestion();
    // These need a solution to start from.
    if ((role == kRepair || role == kNeighbourhoods || role == kTimePrices) &&
        shared_.best() == kInfinity)
      try_dispatch_rules(pool_.problem, shared_, 0, 1);
    while (!shared_.stop && effort_ < static_cast<double>(effort) && is_available(role))
      take_turn(role);
  } catch (const Interrupted&) {
  }
  hand_in();
}

void SearchThread::try_suggestion() {
  const std::optional<Suggestion> hint = shared_.take_suggestion();
  if (!hint) return;
  std::optional<Values> values;
  if (!hint->objective)
    values = completed(pool_.problem, hint->values, shared_.stop);
  else if (const values::Space* space = pool_.space())
    values = space->completion_of(values::leaves_for(space->formula, hint->values),
                                  static_cast<double>(*hint->objective));
  if (values) shared_.offer(std::move(*values), Finder::kSuggestion);
}

bool SearchThread::is_available(Role role) const {
  if (is_local_search(role))
    return std::ranges::find(local_searches_, role) != local_searches_.end();
  const bool is_spent = workers_[role] && workers_[role]->is_spent();
  if (role == kValues) return pool_.space() && !is_spent;
  if (role == kCores) return pool_.summands() && !is_spent;
  if (role == kPrices) return pool_.choices() && !is_spent;
  const bool has_solution = shared_.best() != kInfinity;
  if (role == kTimePrices) return has_solution && !is_spent && pool_.time_grid();
  return role == kRepair ? is_repair_ && has_solution : role != kNeighbourhoods || has_solution;
}

Worker& SearchThread::worker_for(Role role) {
  std::unique_ptr<Worker>& worker = workers_[role];
  if (!worker || (role == kOptimist && worker->is_spent())) worker = make_worker(role);
  return *worker;
}

std::unique_ptr<Worker> SearchThread::make_worker(Role role) {
  const std::uint64_t seed = random_.next();
  if (const compound::MoveKind* move = compound_move_of(role)) {
    if (!judge_) judge_.emplace(*pool_.analysis(), seed);
    return std::make_unique<compound::Search>(*move, *judge_, parameters_, *publisher_, shared_,
                                              seed);
  }
  switch (role) {
  case kReinsertion:
    return local::make_search(*pool_.analysis(), parameters_, *publisher_, shared_, seed);
  case kAnnealing:
    return std::make_unique<schedule::LocalSearch>(*model_, *publisher_, shared_, thread_,
                                                   pool_.threads, pool_.follow_guide(), seed);
  case kRepair: return std::make_unique<Repair>(*model_, *publisher_, shared_, seed);
  case kValues: return std::make_unique<values::ValueSearch>(*pool_.space(), shared_, seed);
  case kNeighbourhoods:
    return std::make_unique<lns::NeighbourhoodSearch>(pool_.problem, pool_.space(), shared_, seed);
  case kCores:
    return std::make_unique<bounding::CoreSearch>(pool_.problem, *pool_.summands(), shared_, seed);
  case kPrices:
    return std::make_unique<bounding::PricedSearch>(pool_.problem, *pool_.choices(), shared_,
                                                    thread_ == 0 ? kPricedProving : 0, seed);
  case kTimePrices:
    return std::make_unique<bounding::TimePrices>(*model_, *pool_.time_grid(), shared_);
  case kProver:
    return std::make_unique<Prover>(pool_.main_goal(), shared_,
                                    parameters_for(pool_.problem, thread_, is_small_), thread_,
                                    seed);
  default: break;
  }
  // Each refutation doubles the optimist's next step, up to a part of the gap.
  const Value bound = shared_.bound(), step = std::min((Value{1} << std::min(optimists_++, 40)) - 1,
                                                       (shared_.best() - bound) / 4);
  return std::make_unique<Prover>(
      pool_.goal_up_to(bound + step), shared_,
      SearchParameters{.follows_best = false, .finds_cumulative_edges = true}, 0, seed);
}

} // namespace csl
