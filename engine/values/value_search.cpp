#include "values/value_search.hpp"

#include "search/greedy.hpp"
#include "values/tune.hpp"

namespace csl::values {
namespace {

constexpr std::int64_t kEffortInATurn = 20'000;
constexpr int kSampledMoves = 1000;
constexpr int kMostRejections = 20;

} // namespace

ValueSearch::ValueSearch(const Space& space, SharedState& shared, std::uint64_t seed)
    : space_(space), shared_(shared), annealing_(space, seed),
      publishing_(space.formula, space.circuit), pace_(space.problem), cooling_(shared) {}

std::int64_t ValueSearch::take_turn() {
  const std::int64_t began = annealing_.effort();
  if (!std::exchange(has_started_, true)) start();
  while (!is_spent_ && annealing_.effort() < began + kEffortInATurn && !shared_.stop) {
    if (!cooling_.is_running()) start_run();
    if (!is_spent_) step(cooling_.progress(annealing_.effort()));
  }
  if (Candidate found = annealing_.take_best(); !found.inputs.empty())
    own_best_ = found.objective, waiting_ = std::move(found);
  const std::int64_t effort = 1 + annealing_.effort() - began;
  pace_.earn(effort);
  if (waiting_.inputs.empty() || !pace_.is_due(waiting_.objective, shared_)) return effort;
  publish();
  return effort + pace_.price;
}

void ValueSearch::start() {
  is_spent_ = !annealing_.load(shared_.guide ? space_.inputs_from(shared_.guide->values)
                                             : space_.first_inputs());
  if (is_spent_) return;
  const std::vector<double> rises = annealing_.sample_rises(kSampledMoves);
  price_ = rises.empty() ? 1 : rises[rises.size() * 3 / 4];
  annealing_.weights.reset(TUNE(PRICE, 2) * price_);
  if (TUNE(TRACE, 0))
    fprintf(stderr, "units %d limits %d sorts %d movable %d boards %d left %.2f\n",
            count(space_.circuit.units), count(space_.circuit.limits), space_.circuit.sorts,
            count(space_.movable), count(space_.boards), shared_.seconds_left());
}

// A solution from another search is a start that its own moves may not lead to.
void ValueSearch::adopt() {
  const Solution best = shared_.incumbent();
  if (!best || static_cast<double>(shared_.objective_of(*best)) > std::min(own_best_, adopted_) - 0.5)
    return;
  adopted_ = static_cast<double>(shared_.objective_of(*best));
  const Values own = annealing_.state.inputs();
  const std::vector<std::optional<Value>> values(best->begin(), best->end());
  is_spent_ = !annealing_.load(space_.inputs_from(values)) && !annealing_.load(own);
}

void ValueSearch::start_run() {
  adopt();
  const std::vector<double> rises = annealing_.sample_rises(kSampledMoves);
  if (!rises.empty()) {
    price_ = rises[rises.size() * 3 / 4];
    hottest_ = TUNE(HOT, 0.2) * price_;
    coldest_ =
        std::min(hottest_ / 4, TUNE(COLD, 0.1) * rises[rises.size() / 100]);
  }
  if (TUNE(T0, 0)) hottest_ = TUNE(T0, 0), coldest_ = TUNE(T1, 0);
  cooling_.start_run(annealing_.effort(), true);
  traced_ = 0;
  if (TUNE(TRACE, 0))
    fprintf(stderr, "run %.0f T %.2f..%.2f best %.0f left %.2f\n", cooling_.length(), hottest_,
            coldest_, own_best_, shared_.seconds_left());
}

void ValueSearch::step(double progress) {
  const double temperature = hottest_ * std::pow(coldest_ / hottest_, progress);
  annealing_.run(std::clamp(static_cast<int>(TUNE(PERIOD, 1) * count(space_.movable)), 100, 2000),
                 temperature);
  annealing_.weights.adapt(TUNE(SHARE, 0.3), temperature, TUNE(MOST, 100) * price_);
  if (TUNE(TRACE, 0) > 1 && cooling_.length() > 5e6 && progress > traced_) {
    traced_ += 0.07;
    fprintf(stderr, "  T %.2f obj %.0f breaks %d best %.0f warmth %.5f w", temperature,
            annealing_.state.objective(), annealing_.state.breaks(), own_best_,
            annealing_.take_warmth());
    for (double w : annealing_.state.sort_weights) fprintf(stderr, " %.2g", w);
    fprintf(stderr, "\n");
  }
}

void ValueSearch::publish() {
  const Candidate candidate = std::exchange(waiting_, {});
  if (candidate.objective > static_cast<double>(shared_.best()) - 0.5 ||
      shared_.bound() >= shared_.best())
    return;
  const std::atomic<bool> never = false;
  std::optional<Values> values;
  if (publishing_.load(candidate.inputs))
    if (const std::optional<Problem> pinned = space_.pinned(publishing_))
      values = completed(*pinned, {}, never);
  if (values) return void(shared_.offer(std::move(*values), Finder::kValues));
  ++shared_.statistics.rejected_schedules;
  is_spent_ = ++rejections_ > kMostRejections;
}

} // namespace csl::values
