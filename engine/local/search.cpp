#include "local/search.hpp"

#include <cmath>

#include "local/construction.hpp"
#include "local/reinsertion.hpp"
#include "schedule/cooling.hpp"

namespace csl::local {
namespace {

constexpr int kStepsPerDamping = 16;
constexpr double kMostDamping = 0.02;
constexpr std::int64_t kEffortPerTurn = 10'000;
// Once it has a schedule, it starts no further rule after so much effort.
constexpr std::int64_t kMostConstructionEffort = 600'000;
// All tasks are pulled after so much effort for each.
constexpr std::int64_t kEffortPerPull = 40;
// A machine is worth doing without if taking it into use costs so many typical rises.
constexpr double kLeastOpeningPrice = 10;

class ReinsertionSearch final : public Worker {
public:
  ReinsertionSearch(const Analysis& analysis, const Parameters& parameters,
                    schedule::Publisher& publisher, SharedState& shared, std::uint64_t seed);

  std::int64_t take_turn() override;
  void finish() override;
  bool is_constructing() const override { return !rules_.empty(); }
  void advise(const Solution& start, bool is_ahead) override {
    rival_ = start, is_ahead_ = is_ahead;
  }
  std::optional<double> own_result() const override;

private:
  std::int64_t effort() const { return state_.effort() / kTicksPerUnit; }
  void try_rule();
  void start_run();
  void damp(double progress);
  void anneal(double progress);
  void keep_if_best();
  void go_back_to(const schedule::Candidate& candidate);
  void steer_vacating(double progress);
  bool vacate_one();

  static constexpr int kTicksPerUnit = 14;

  const Model& model_;
  const Analysis& analysis_;
  const Parameters& parameters_;
  schedule::Publisher& publisher_;
  SharedState& shared_;
  Random random_;
  State state_;
  const Jobs jobs_;
  Reinsertion move_;
  schedule::Cooling cooling_;
  std::vector<ConstructionRule> rules_; // those left, the next one last
  std::optional<ConstructionRule> best_rule_;
  double best_rule_cost_ = 0;
  schedule::Candidate best_;
  Finder finder_ = Finder::kDispatching;
  Solution rival_, taken_;
  bool is_ahead_ = false, may_vacate_ = true;
  double first_temperature_ = 1, damping_ = 1;
  std::int64_t steps_ = 0, next_pull_ = 0, next_copy_ = 0, vacating_until_ = 0;
};

ReinsertionSearch::ReinsertionSearch(const Analysis& analysis, const Parameters& parameters,
                                     schedule::Publisher& publisher, SharedState& shared,
                                     std::uint64_t seed)
    : model_(analysis.model), analysis_(analysis), parameters_(parameters), publisher_(publisher),
      shared_(shared), random_(seed), state_(analysis_, parameters_), jobs_(analysis_, state_.ways),
      move_(state_, jobs_, random_), cooling_(shared),
      rules_(construction_rules(analysis_, jobs_)) {
  std::ranges::reverse(rules_);
}

std::optional<double> ReinsertionSearch::own_result() const {
  return cooling_.is_running() || is_constructing() ? std::nullopt : std::optional(best_.objective);
}

std::int64_t ReinsertionSearch::take_turn() {
  const std::int64_t before = effort();
  if (is_constructing()) {
    try_rule();
  } else {
    if (!cooling_.is_running()) start_run();
    const double done = cooling_.progress(effort());
    steer_vacating(done);
    anneal(done);
  }
  if (!is_constructing()) publisher_.offer(best_, finder_);
  return 1 + effort() - before;
}

void ReinsertionSearch::finish() {
  publisher_.offer(best_, finder_);
  for (const auto& [name, gain] : move_.gains()) shared_.add_gain(name, gain);
}

void ReinsertionSearch::try_rule() {
  const ConstructionRule rule = rules_.back();
  rules_.pop_back();
  construct(state_, move_.insertion, jobs_, rule, shared_.stop);
  next_copy_ = 0;
  keep_if_best();
  const double cost = state_.objective() + analysis_.fault_price * state_.faults();
  const bool is_best = !best_rule_ || cost < best_rule_cost_;
  if (is_best) best_rule_ = rule, best_rule_cost_ = cost;
  if (effort() > kMostConstructionEffort) rules_.clear();
  if (rules_.empty() && !is_best && best_.times.empty())
    construct(state_, move_.insertion, jobs_, *best_rule_, shared_.stop);
}

void ReinsertionSearch::go_back_to(const schedule::Candidate& candidate) {
  move_.closed.clear();
  state_.load(candidate);
}

void ReinsertionSearch::start_run() {
  finder_ = Finder::kReinsertion;
  may_vacate_ = true;
  if (rival_ && rival_ != taken_ &&
      static_cast<double>(shared_.objective_of(*rival_)) < best_.objective - 0.5) {
    taken_ = rival_;
    go_back_to(schedule::candidate_of(model_, *rival_));
    next_copy_ = 0;
    keep_if_best();
  }
  if (!best_.times.empty() && (!state_.is_feasible() || state_.objective() > best_.objective))
    go_back_to(best_);
  if (best_.times.empty()) state_.set_target(state_.finish());
  cooling_.start_run(effort(), is_ahead_);
  const double steps =
      cooling_.length() * static_cast<double>(1 + steps_) / static_cast<double>(1 + effort());
  first_temperature_ = parameters_.first_temperature *
                       std::min(1.0, std::sqrt(steps / model_.size / parameters_.steps_to_recover));
  vacating_until_ =
      effort() + static_cast<std::int64_t>(parameters_.vacating_share * cooling_.length());
}

// Where every step is rough, the usual temperature would lose more than a run can win back. So it
// is lowered while the schedule strays too far from the best.
void ReinsertionSearch::damp(double progress) {
  if (best_.times.empty() || !state_.is_feasible()) return;
  const double size = std::abs(best_.objective - static_cast<double>(shared_.zero));
  const double band = (1 - progress) * std::max(parameters_.band_share * size,
                                                parameters_.band_rises * move_.typical_rise());
  const bool has_strayed = state_.objective() - best_.objective > band;
  damping_ = std::clamp(damping_ * (has_strayed ? 0.95 : 1.03), kMostDamping, 1.0);
}

void ReinsertionSearch::anneal(double progress) {
  const double ratio = std::min(0.5, parameters_.last_temperature / first_temperature_);
  const double temperature = first_temperature_ * std::pow(ratio, progress);
  for (const std::int64_t end = effort() + kEffortPerTurn; effort() < end && !shared_.stop;
       ++steps_) {
    if (steps_ % kStepsPerDamping == 0) damp(progress);
    move_.step(damping_ * temperature);
    if (!state_.is_feasible())
      state_.raise_weights();
    else
      keep_if_best();
    if (!move_.closed.empty() && state_.is_feasible()) break;
  }
  if (effort() > next_pull_) {
    const State::Mark mark = state_.mark();
    const double before = state_.cost();
    state_.pull_all();
    state_.cost() <= before ? state_.commit() : state_.undo_to(mark);
    next_pull_ = effort() + kEffortPerPull * model_.size;
  }
  next_copy_ = 0;
  keep_if_best();
}

// A copy takes time in the size of the schedule, so in a long descent only some are made.
void ReinsertionSearch::keep_if_best() {
  if (effort() < next_copy_ || !state_.is_feasible() ||
      state_.objective() >= best_.objective - 1e-6)
    return;
  best_ = state_.candidate();
  next_copy_ = effort() + model_.size / 4;
  state_.set_target(state_.finish() - 1);
}

// A machine with a price is saved only once its last task has left, which no single step sees. So
// early in a run its jobs are taken out, and have to find room on the other machines in use.
void ReinsertionSearch::steer_vacating(double progress) {
  const bool has_time = effort() < vacating_until_ && progress < parameters_.vacating_share;
  if (!move_.closed.empty() && !state_.is_feasible()) {
    if (!has_time) go_back_to(best_);
    return;
  }
  move_.closed.clear();
  if (has_time && may_vacate_ && move_.typical_rise() > 0 && state_.is_feasible())
    may_vacate_ = vacate_one();
}

bool ReinsertionSearch::vacate_one() {
  int machine = -1;
  double fewest = 0;
  for (int other = 0; other < count(model_.resources); ++other)
    if (const double size = count(state_.stops(other)) * (1 + random_.fraction());
        size > 0 && (machine < 0 || size < fewest))
      machine = other, fewest = size;
  if (machine < 0) return false;
  // The price shows when a task is tried on the empty machine.
  const State::Mark mark = state_.mark();
  const int task = state_.stops(machine)[0].task;
  const Way way = *state_.way(task);
  const Window times{state_.start(task), state_.end(task)};
  while (!state_.stops(machine).empty()) state_.remove(state_.stops(machine).back().task);
  state_.mark();
  const double price = state_.try_out(task, way, times, way.work, 0, 0).cost;
  state_.undo_to(mark);
  state_.pull(0);
  if (price < kLeastOpeningPrice * move_.typical_rise() || price >= analysis_.fault_price / 2 ||
      !move_.vacate(machine))
    return false;
  for (int other = 0; other < count(model_.resources); ++other)
    move_.closed.push_back(state_.stops(other).empty());
  return true;
}

} // namespace

std::unique_ptr<Worker> make_search(const Analysis& analysis, const Parameters& parameters,
                                    schedule::Publisher& publisher, SharedState& shared,
                                    std::uint64_t seed) {
  return std::make_unique<ReinsertionSearch>(analysis, parameters, publisher, shared, seed);
}

} // namespace csl::local
