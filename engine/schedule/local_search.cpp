#include "schedule/local_search.hpp"
#include "schedule/tune.hpp"
#include <cstdio>

namespace csl::schedule {
namespace {

constexpr std::int64_t kEffortPerTurn = 10'000;
constexpr std::int64_t kMostDispatchEffort = 3'000'000;
constexpr double kFirstRun = 40'000;
constexpr double kRunGrowth = 3;
constexpr double kLongestRun = 2e9;

} // namespace

LocalSearch::LocalSearch(const Model& model, Publisher& publisher, SharedState& shared, int first,
                         int stride, std::uint64_t seed)
    : model_(model), publisher_(publisher), shared_(shared), annealing_(model, seed) {
  const std::vector<DispatchRule> rules = rules_for(model);
  for (int rule = first % count(rules); rule < count(rules); rule += stride)
    rules_.insert(rules_.begin(), rules[rule]);
}

std::int64_t LocalSearch::take_turn() {
  const std::int64_t before = effort();
  if (is_dispatching()) {
    try_rule();
  } else {
    if (!is_running_) start_run();
    const double done = progress();
    // Until it has cooled a little, the best that it has seen is merely where it started.
    if (done > 0.3 && !std::exchange(has_left_start_, true)) {
      if (annealing_.best().objective < best_.objective) best_ = annealing_.best();
      annealing_.forget_best();
    }
    const double acceptance = first_acceptance_ * std::pow(last_acceptance_ / first_acceptance_, done);
    const auto slice = std::min(kEffortPerTurn, static_cast<std::int64_t>(run_length_ / 30));
    annealing_.run(slice, done > 0.98 ? 0 : acceptance, run_length_);
    publisher_.offer(annealing_.best(), Finder::kAnnealing);
    static thread_local int shown = -1;
    if (TUNE("LOG", 0) && is_last_run_ && shown != int(done * 10)) {
      shown = int(done * 10);
      fprintf(stderr, "%.2f acc %.4f T %.3f now %.0f (%d) best %.0f moves %ld effort %.2f", done, acceptance, annealing_.temperature(), annealing_.state.objective(), annealing_.state.is_feasible(), annealing_.best().objective, annealing_.moves(), effort() / 4e6);
      annealing_.report();
    }
    if (done >= 1) finish_run();
  }
  return 1 + effort() - before;
}

void LocalSearch::try_rule() {
  const Plan plan = dispatch(model_, annealing_.state.expressions, rules_.back(), dispatch_effort_);
  rules_.pop_back();
  annealing_.load(plan);
  publisher_.offer(annealing_.best(), Finder::kDispatching);
  if (TUNE("LOG", 0)) fprintf(stderr, "rule %.0f feasible %d at %.2f\n", annealing_.state.objective(), annealing_.state.is_feasible(), shared_.seconds_left());
  if (!start_ || annealing_.state.cost() < start_cost_)
    start_ = plan, start_cost_ = annealing_.state.cost();
  if (effort() > kMostDispatchEffort) rules_.clear();
}

void LocalSearch::start_run() {
  const Solution incumbent = shared_.incumbent();
  if (annealing_.best().objective < best_.objective) best_ = annealing_.best();
  if (incumbent && static_cast<double>(shared_.objective_of(*incumbent)) < best_.objective - 0.5)
    annealing_.load(model_.plan_of(*incumbent));
  // The list of another search's solution may not give the same times.
  if (!incumbent || !annealing_.state.is_feasible() || annealing_.state.objective() > best_.objective) {
    if (!best_.times.empty())
      annealing_.load(best_.plan);
    else if (start_ && !incumbent)
      annealing_.load(*start_);
  }
  start_.reset();

  const double left = shared_.seconds_left();
  const double last_length = run_length_, last_seconds = run_began_at_ - left;
  run_length_ = std::clamp(kRunGrowth * last_length, kFirstRun, kLongestRun);
  is_last_run_ = last_length > 0 && left < TUNE("LAST", 8) * last_seconds * run_length_ / last_length;
  if (is_last_run_) {
    run_seconds_ = std::max(1e-3, left - 0.03);
    run_length_ = std::max(kFirstRun, last_length * run_seconds_ / std::max(1e-3, last_seconds));
  }
  run_began_ = effort();
  run_began_at_ = left;
  is_running_ = true;
  has_left_start_ = false;
  // A run with few moves for each task cannot afford to undo much of what it starts from.
  const double moves = run_length_ * static_cast<double>(1 + annealing_.moves()) / static_cast<double>(1 + annealing_.effort());
  const double sweeps = moves / model_.size;
  const double warmth = std::min(1.0, std::pow(sweeps / TUNE("SWEEPS", 10000), TUNE("WARMPOW", 0.5)));
  first_acceptance_ = TUNE("A0", 0.03) * warmth + 1e-6;
  last_acceptance_ = TUNE("A1", 0.001) * warmth + 1e-7;
}

double LocalSearch::progress() const {
  return is_last_run_ ? (run_began_at_ - shared_.seconds_left()) / run_seconds_
                      : static_cast<double>(effort() - run_began_) / run_length_;
}

void LocalSearch::finish_run() {
  is_running_ = false;
  shortfall_ = shortfall_of(annealing_.best().objective, shared_.best());
  if (TUNE("LOG", 0)) fprintf(stderr, "run %.2f s: %.0f shortfall %.3f T %.3f left %.2f\n", run_length_ / 4e6, annealing_.best().objective, shortfall_, annealing_.temperature(), shared_.seconds_left());
}

} // namespace csl::schedule
