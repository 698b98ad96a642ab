#include "schedule/publisher.hpp"

#include "search/greedy.hpp"

namespace csl::schedule {
namespace {

// It searches for so many times as long as it publishes.
constexpr int kPatience = 25;
// But a large model's progress still shows every second or two.
constexpr std::int64_t kLongestWait = 6'000'000;

} // namespace

Publisher::Publisher(const Model& model, SharedState& shared) : model_(model), shared_(shared) {
  const Problem& problem = model.problem;
  price_ = 4 * (count(problem.lower) + count(problem.linears) + count(problem.calendars)) +
           count(problem.edges) + count(problem.clauses);
  credit_ = kPatience * price_;
}

bool Publisher::is_news(double objective) const {
  return objective < static_cast<double>(shared_.best()) - 0.5;
}

void Publisher::offer(const Candidate& candidate, Finder finder) {
  if (!is_news(candidate.objective) || (waiting_ && waiting_->objective <= candidate.objective))
    return;
  waiting_ = candidate;
  finder_ = finder;
}

std::int64_t Publisher::publish_if_due(std::int64_t effort) {
  credit_ += effort;
  if (!waiting_) return 0;
  const bool settles_it = waiting_->objective < static_cast<double>(shared_.bound()) + 0.5;
  const std::int64_t wait = std::max(4 * price_, std::min(kLongestWait, kPatience * price_));
  if (credit_ < (settles_it ? price_ : wait)) return 0;
  credit_ = 0;
  flush();
  return price_;
}

void Publisher::flush() {
  const std::optional<Candidate> candidate = std::exchange(waiting_, std::nullopt);
  if (!candidate || !is_news(candidate->objective) || shared_.bound() >= shared_.best()) return;
  if (!publish(*candidate, finder_)) ++shared_.statistics.rejected_schedules;
}

bool Publisher::publish(const Candidate& candidate, Finder finder) {
  std::optional<Values> values = solution_of(candidate, true);
  // The compiler may have ruled out values of a variable that no optimum needs.
  if (!values && !model_.structure.variables.empty()) values = solution_of(candidate, false);
  if (values) shared_.offer(std::move(*values), finder);
  return values.has_value();
}

std::optional<Values> Publisher::solution_of(const Candidate& candidate,
                                             bool pins_variables) const {
  Problem pinned = model_.problem;
  bool fits = true;
  const auto pin = [&](View view, Value value) {
    fits &= pinned.least(view) <= value && value <= pinned.most(view);
    const Var var = view.subject.var();
    if (fits)
      pinned.lower[var] = pinned.upper[var] =
          view.subject.is_negated() ? view.offset - value : value - view.offset;
  };
  const auto make_true = [&](Lit literal) { pin({literal.subject(), 0}, literal.bound()); };
  for (int number = 0; number < model_.size; ++number) {
    const Task& task = model_.structure.tasks[number];
    const Value* own = &candidate.plan.decisions[model_.decision(number, kMode)];
    make_true(own[kMode] == model_.absent(number) ? ~task.present : task.present);
    if (own[kMode] == model_.absent(number)) continue;
    const TaskMode& mode = task.modes[own[kMode]];
    make_true(mode.chosen);
    for (int i = 0; i < count(mode.demands); ++i) {
      const std::vector<Pick>& options = mode.demands[i].options;
      if (mode.demands[i].turn == 0) make_true(options[own[kPicks + i] % options.size()].picked);
    }
    if (task.is_derived) continue;
    pin(task.start, candidate.times[start_of(number)]);
    pin(task.end, candidate.times[end_of(number)]);
  }
  for (const auto [view, value] : candidate.pins) pin(view, value);
  for (int i = 0; pins_variables && i < count(model_.structure.variables); ++i)
    pin(model_.structure.variables[i].view, candidate.plan.decisions[model_.first_variable + i]);
  const std::atomic<bool> never = false;
  return fits ? completed(pinned, {}, pins_variables ? never : shared_.stop) : std::nullopt;
}

} // namespace csl::schedule
