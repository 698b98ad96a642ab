#include "insertion/insertion_search.hpp"

#include <algorithm>
#include <numeric>

namespace csl::insertion {
namespace {

constexpr std::int64_t kEffortPerTurn = 5000;
constexpr int kTicksPerUnit = 5;
constexpr double kPermutationWarmth = 0.08, kShopWarmth = 0.5, kTardinessWarmth = 2.5;
constexpr double kCoolingRatio = 5;
constexpr int kMostLeavers = 6;
constexpr float kPeriodReach = 1.5; // in lengths of the job
// That the jobs which leave are neighbours on machines, and that they return by priority.
constexpr double kNeighboursChance = 0.7, kSortedChance = 0.3;

} // namespace

InsertionSearch::InsertionSearch(const Jobs& jobs, schedule::Publisher& publisher,
                                 SharedState& shared, std::uint64_t seed)
    : ProjectPath(jobs.shop, publisher, shared, Finder::kInsertion, seed), jobs_(jobs),
      insertion_(jobs, random_), current_(jobs), trial_(jobs), best_(jobs), waiting_(jobs.size()),
      cooling_(shared) {
  // For a finish the longest jobs go in first (Nawaz, Enscore and Ham 1983), and for due dates
  // those that cost most for their length.
  for (int job = 0; job < jobs.size(); ++job) {
    const float length = 1 + jobs.nodes[jobs.firsts[job]].rest;
    float weight = 0;
    for (int sink = 1; sink < kLanes * jobs.width; ++sink)
      if (jobs.reach[job * jobs.width + sink / kLanes][sink % kLanes] == 0)
        weight += jobs.weights[sink / kLanes][sink % kLanes];
    priorities_.push_back(weight > 0 ? weight / length : -1 / length);
  }
  std::iota(waiting_.begin(), waiting_.end(), 0);
  std::ranges::stable_sort(waiting_, {}, [&](int job) { return priorities_[job]; });
}

std::int64_t InsertionSearch::search() {
  const std::int64_t before = effort_;
  const auto has_time = [&] {
    effort_ = insertion_.effort / kTicksPerUnit;
    return effort_ < before + kEffortPerTurn && !shared_.stop;
  };
  if (!waiting_.empty()) {
    while (has_time() && !waiting_.empty()) build_on();
    return 1 + effort_ - before;
  }
  if (!cooling_.is_running()) start_run();
  const double done = cooling_.progress(effort_);
  const double warmth = jobs_.is_permutation                 ? kPermutationWarmth
                        : model_.structure.finish_weight > 0 ? kShopWarmth
                                                             : kTardinessWarmth;
  const double temperature = model_.step_cost(best_cost_) * warmth * std::pow(kCoolingRatio, -done);
  const float old_best = best_cost_;
  while (has_time()) ruin_and_recreate(temperature);
  if (best_cost_ < old_best) propose_best(false);
  if (!cooling_.is_running()) realise_now();
  return 1 + effort_ - before;
}

// With blocking, most slots lead to dead ends, so a job looks only near a time.
BestInsertion::Period InsertionSearch::period_around(int job, float time) const {
  if (!jobs_.has_blocking) return {};
  const float reach = kPeriodReach * jobs_.nodes[jobs_.firsts[job]].rest;
  return {time - reach, time + reach};
}

// With blocking, the search for slots may run out of steps in dead ends.
void InsertionSearch::build_on() {
  trial_ = current_;
  const float finish = current_.order.empty() ? 0 : current_.heads[current_.order.back()];
  if (insertion_.insert(trial_, waiting_.back(), 1e29f, period_around(waiting_.back(), finish)))
    std::swap(current_, trial_);
  else
    current_.append(waiting_.back());
  waiting_.pop_back();
  if (!waiting_.empty()) return;
  best_ = current_;
  cost_ = best_cost_ = insertion_.cost_of(current_);
  propose_best(true);
}

void InsertionSearch::start_run() {
  cooling_.start_run(effort_, is_ahead_);
  if (const std::optional<Schedule> rival = take_rival_schedule(); rival && trial_.assign(*rival))
    if (const float cost = insertion_.cost_of(trial_); cost < best_cost_)
      best_ = trial_, best_cost_ = cost;
  current_ = best_;
  cost_ = best_cost_;
}

void InsertionSearch::choose_leavers() {
  const int wanted = std::min(jobs_.size(), 1 + random_.below(kMostLeavers));
  leavers_.assign(1, random_.below(jobs_.size()));
  const bool stays_near = random_.chance(kNeighboursChance);
  for (int draws = 0; count(leavers_) < wanted && draws < 4 * wanted; ++draws) {
    int job = random_.below(jobs_.size());
    const int leaver = random_.pick(leavers_);
    const int node =
        jobs_.firsts[leaver] + random_.below(jobs_.end_of(leaver) - jobs_.firsts[leaver]);
    if (const int other =
            random_.chance(0.5) ? current_.nodes[node].follower : current_.nodes[node].source;
        stays_near && other)
      job = jobs_.nodes[other].job;
    if (std::ranges::find(leavers_, job) == leavers_.end()) leavers_.push_back(job);
  }
  random_.shuffle(leavers_);
  if (random_.chance(kSortedChance))
    std::ranges::stable_sort(leavers_, std::greater(), [&](int job) { return priorities_[job]; });
}

void InsertionSearch::ruin_and_recreate(double temperature) {
  const auto limit = static_cast<float>(cost_ - temperature * std::log(1 - random_.fraction()));
  choose_leavers();
  trial_ = current_;
  insertion_.effort += 20 + count(jobs_.nodes);
  if (!trial_.remove(leavers_)) return;
  for (const int job : leavers_)
    if (!insertion_.insert(trial_, job, limit,
                           period_around(job, current_.heads[jobs_.firsts[job]])))
      return;
  const float cost = insertion_.cost_of(trial_);
  if (cost > limit) return;
  std::swap(current_, trial_);
  cost_ = cost;
  if (cost < best_cost_) best_ = current_, best_cost_ = cost;
}

void InsertionSearch::propose_best(bool is_local_optimum) {
  Schedule schedule{Values(project_.activities.size()),
                    std::vector<int>(project_.activities.size())};
  for (int node = 1; node < count(jobs_.nodes); ++node)
    if (const int activity = jobs_.nodes[node].activity; activity >= 0) {
      schedule.starts[activity] = static_cast<Value>(best_.heads[node]);
      schedule.modes[activity] = best_.nodes[node].way;
    }
  propose(schedule, project_.model->structure.constant + best_cost_, is_local_optimum);
}

} // namespace csl::insertion
