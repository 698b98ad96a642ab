// How a thread shares its time between its workers.
#include <cmath>
#include <numeric>

#include "portfolio/search_thread.hpp"

namespace csl {
namespace {

// A compound move that sees the whole model works alone for this long, and then has no rival among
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
// The effort that annealing gets to find a first solution, before slower searches join in.
constexpr double kChancePerVariable = 200;

} // namespace

bool SearchThread::is_small(const Problem& problem) {
  double pairs = 0;
  for (const Disjunctive& machine : problem.disjunctives)
    pairs += 0.5 * count(machine.intervals) * count(machine.intervals);
  const auto has_few_tasks = [](const Cumulative& resource) {
    return count(resource.intervals) <= kFewTasks;
  };
  return pairs <= kFewPairs && count(problem.lower) <= kManyVariables &&
         std::ranges::all_of(problem.cumulatives, has_few_tasks);
}

bool SearchThread::is_large(const Problem& problem) {
  return count(problem.lower) > kManyVariables;
}

// Dispatching with propagation is slow. But it can keep an old schedule's order, and see
// rules that the local search is stuck on.
bool SearchThread::needs_propagated_dispatch() const {
  if (is_available(kValues) && !model_) return false;
  if (!model_ || is_repair_) return true;
  return shared_.best() == kInfinity && thread_ % 2 == 0 &&
         spent_[first_search()] > kOpening + kChancePerVariable * count(pool_.problem.lower);
}

// The local search that is quickest to a first schedule.
Role SearchThread::first_search() const {
  return model_ && model_->has_working_rules ? kReinsertion : kAnnealing;
}

Role SearchThread::exact_move() const {
  // Anything else is sure to cost these two something.
  if (!model_ || model_->is_intricate() || model_->structure.finish_weight == 0 ||
      4 * count(model_->precedences.loose) >= model_->size)
    return kRoles;
  for (const Role role : {kTabu, kGenetic})
    if (is_available(role) &&
        (!workers_[role] || static_cast<const compound::Search&>(*workers_[role]).is_exact()))
      return role;
  return kRoles;
}

bool SearchThread::has_head_start(Role role) const {
  return role != kRoles && role == exact_move() && model_->size <= kMostTasksForHeadStart &&
         effort_ < kHeadStart;
}

// Reinsertion's first schedules are the better ones, and dispatching's the quicker. In a large
// model those come first, and only even threads wait for the others.
Role SearchThread::constructor() const {
  if (!model_) return kRoles;
  const auto is_due = [&](Role x) { return !workers_[x] || workers_[x]->is_constructing(); };
  const bool is_quick = model_->size <= kMostTasksToInsertFirst;
  if (is_quick && is_due(kReinsertion)) return kReinsertion;
  if (is_due(first_search())) return first_search();
  return thread_ % 2 == 0 && is_due(kReinsertion) ? kReinsertion : kRoles;
}

SearchThread::Shares SearchThread::shares() const {
  if (Shares alone{}; pool_.has_only_formula()) return alone[kValues] = 1, alone;
  Shares shares = is_available(kValues) ? value_shares() : schedule_shares();
  if (shared_.best() == kInfinity && model_) return shares;
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (const Role role : {kCores, kPrices, kTimePrices})
    shares[role] = total * bounding_share(role);
  return shares;
}

SearchThread::Shares SearchThread::schedule_shares() const {
  Shares shares{};
  const Role exact = exact_move();
  if (exact != kRoles && (spent_[exact] == 0 || effort_ < kOpening))
    return shares[exact] = 1, shares;
  if (const Role role = constructor(); exact == kRoles && role != kRoles)
    return shares[role] = 1, shares;
  if (shared_.best() == kInfinity) return first_solution_shares();
  const double proving = proving_share();
  shares = improving_shares();
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share *= (1 - proving) / total;
  shares[kProver] = proving * (is_repair_ && is_large_ ? 0.3 : 1);
  // A bound that is tight but far below the best is found by aiming at it, and soon or not at all.
  const auto best = static_cast<double>(shared_.best());
  const bool is_near = best - static_cast<double>(shared_.bound()) < kNearGap * std::abs(best);
  if (!is_small_ && thread_ % 2 == 0 &&
      (exact != kRoles || (is_near && !is_large_ && model_ && model_->structure.finish_offset)))
    shares[kOptimist] = effort_ < 3 * kSecond && optimists_ < 3 ? 1 : 0.03;
  return shares;
}

// Local search is the better bet at first, and clause learning once that has failed for a while.
SearchThread::Shares SearchThread::first_solution_shares() const {
  Shares shares{};
  const bool has_had_chance =
      spent_[first_search()] > kChancePerVariable * count(pool_.problem.lower);
  shares[kProver] = !model_ || has_had_chance || !is_large_;
  if (!model_) return shares;
  const double eagerness = thread_ % 2 ? 3 : pool_.awake == 1 ? 1 : 0.2;
  shares[first_search()] = eagerness / (1 + spent_[kAnnealing] / (0.2 * kSecond));
  if (is_available(kSweeps)) shares[kSweeps] = shares[kAnnealing] / 2;
  shares[kReinsertion] = 3 / (1 + spent_[kReinsertion] / kSecond);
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
  const Role exact = exact_move();
  if (has_head_start(exact)) return shares[exact] = 1, shares;
  const bool is_even = thread_ % 2 == 0, is_alone = pool_.awake == 1;
  const Role leader = pool_.standings().leader(local_searches_, thread_, pool_.awake);
  const double trust = pool_.standings().trust_in(leader, shared_.best());
  // A trial can mislead, so the others keep a foot in the door.
  for (const Role role : local_searches_) shares[role] = is_even ? 0.01 : 0;
  shares[leader] = 0.03 + trust;
  if (leader == exact) {
    const bool has_stalled =
        exact == kGenetic && !is_small_ && !is_large_ && effort_ - effort_at_best_ > kSecond / 2;
    shares[kNeighbourhoods] = has_stalled ? kNeighbourhoodShare : 0;
    return shares;
  }
  const bool pays = shared_.finder() >= Finder::kNeighbourhoods;
  shares[kNeighbourhoods] = 1.02 - trust + (!is_even ? 0 : !pays ? 0.15 : is_alone ? 0.4 : 2);
  return shares;
}

// Even threads lean to proving and odd ones to improving, each as long as that looks like paying.
double SearchThread::proving_share() const {
  const bool is_even = thread_ % 2 == 0, is_alone = pool_.awake == 1;
  const double idle = (effort_ - effort_at_best_) / kSecond;
  // Unless the bound starts out weak by nature, one that is nowhere near the best will not close
  // soon.
  const auto best = static_cast<double>(shared_.best());
  const bool is_far =
      exact_move() == kRoles && best - static_cast<double>(shared_.bound()) > std::abs(best) / 2;
  if (is_small_) {
    const double share = is_even && !is_alone ? 0.97 : idle < 0.1 ? 0.3 : 0.85;
    return is_far ? share * (is_even ? 0.7 : model_ ? 0.02 : 0.2) : share;
  }
  if (!is_even || (is_large_ && idle <= 0.5)) return 0;
  const double share = is_large_ ? 0.3 : effort_ < 1.5 * kSecond ? 0.7 : 0.35;
  return share * (is_far ? 0.15 : 1) * (is_alone ? 0.5 : 1);
}

} // namespace csl
