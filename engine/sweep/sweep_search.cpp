#include "sweep/sweep_search.hpp"

#include "schedule/dispatching.hpp"

namespace csl::sweep {
namespace {

constexpr std::int64_t kSweepingPerTurn = 10'000;
constexpr int kSweepTicksPerUnit = 4;
// In typical lengths of a task.
constexpr double kWarmestSweep = 0.35;
constexpr double kColdestSweep = 0.035;
// A run of fewer sweeps starts cooler, since it has no time to recover.
constexpr double kSweepsToRecover = 2000;

} // namespace

bool SweepSearch::suits(const schedule::Model& model) {
  const schedule::Structure& structure = model.structure;
  const auto on_machines = std::ranges::count_if(model.tasks, &schedule::TaskFacts::most_machines);
  return structure.bundles.empty() && 2 * on_machines > model.size &&
         (structure.finish_weight > 0 ||
          std::ranges::any_of(structure.hinges, &schedule::Hinge::is_regular));
}

SweepSearch::SweepSearch(const schedule::Model& model, schedule::Publisher& publisher,
                         SharedState& shared, std::uint64_t seed)
    : FastPath(model, publisher, shared, Finder::kSweeps, seed), sweep_(network_, random_),
      cooling_(shared) {}

std::int64_t SweepSearch::effort() const {
  return network_.effort + sweep_.effort / kSweepTicksPerUnit;
}

std::int64_t SweepSearch::search() {
  const std::int64_t before = effort();
  if (!cooling_.is_running()) start_run();
  const double done = cooling_.progress(effort());
  const double fall = std::min(0.5, kColdestSweep / first_warmth_);
  const double temperature = model_.typical_length * first_warmth_ * std::pow(fall, done);
  for (const std::int64_t end = effort() + kSweepingPerTurn; effort() < end;)
    sweep_both_ways(temperature);
  // The next run reads the network afresh.
  if (!cooling_.is_running()) realise_now();
  return effort() - before;
}

void SweepSearch::start_run() {
  schedule::State& state = this->state();
  if (const Solution rival = take_rival()) {
    state.load(model_.plan_of(*rival));
  } else if (own_best()) {
    state.load(*own_best());
  } else if (best_ends_.empty()) {
    const schedule::DispatchRule rule = schedule::rules_for(model_)[0];
    state.load(schedule::dispatch(model_, state.expressions, rule, network_.effort));
  }
  const TimeRules rules = time_rules_of(state, random_);
  network_.read(state, rules);
  due_dates_.emplace(model_, network_, rules);
  sweep_.run(kForward, 0, state.finish(), 0);
  due_dates_->judge();
  best_ = {kInfinity, 0};
  forget_own_result();

  cooling_.start_run(effort(), is_ahead_);
  const double sweeps = 1.5 * cooling_.length() / model_.size;
  first_warmth_ = kWarmestSweep * std::min(1.0, std::sqrt(sweeps / kSweepsToRecover));
  due_dates_->set_due_dates(0);
  sweep_.run(kBackward, 0, model_.horizon, 0);
  sweep_.run(kForward, 0, state.finish(), 0);
}

void SweepSearch::sweep_both_ways(double temperature) {
  Value last_end = 0;
  for (const Operation& operation : network_.operations)
    last_end = std::max(last_end, operation.reach[kForward]);
  due_dates_->set_due_dates(temperature);
  sweep_.run(kBackward, model_.horizon - last_end, model_.horizon, temperature);
  due_dates_->set_releases();
  sweep_.run(kForward, 0, last_end, temperature);
  const DueDates::Verdict verdict = due_dates_->judge();
  if (verdict >= best_) return;
  best_ = verdict;
  best_ends_.clear(), best_ways_.clear();
  for (const Operation& operation : network_.operations)
    best_ends_.push_back(operation.reach[kForward]), best_ways_.push_back(operation.way);
  replace_proposal(verdict.cost, verdict.lateness == 0);
}

} // namespace csl::sweep
