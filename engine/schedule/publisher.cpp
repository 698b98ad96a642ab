#include "schedule/publisher.hpp"

#include "search/greedy.hpp"

namespace csl::schedule {

Publisher::Publisher(const Model& model, SharedState& shared)
    : model_(model), shared_(shared), pace_(model.problem) {}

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
  pace_.earn(effort);
  if (!waiting_ || !pace_.is_due(waiting_->objective, shared_)) return 0;
  flush();
  return pace_.price;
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
  Pinning pinning(model_.problem);
  for (int number = 0; number < model_.size; ++number) {
    const Task& task = model_.structure.tasks[number];
    const Value* own = &candidate.plan.decisions[model_.decision(number, kMode)];
    pinning.make_true(own[kMode] == model_.absent(number) ? ~task.present : task.present);
    if (own[kMode] == model_.absent(number)) continue;
    const TaskMode& mode = task.modes[own[kMode]];
    pinning.make_true(mode.chosen);
    for (int i = 0; i < count(mode.demands); ++i) {
      const std::vector<Pick>& options = mode.demands[i].options;
      if (mode.demands[i].turn == 0)
        pinning.make_true(options[own[kPicks + i] % options.size()].picked);
    }
    if (task.is_derived) continue;
    pinning.pin(task.start, candidate.times[start_of(number)]);
    pinning.pin(task.end, candidate.times[end_of(number)]);
  }
  for (const auto [view, value] : candidate.pins) pinning.pin(view, value);
  for (int i = 0; pins_variables && i < count(model_.structure.variables); ++i)
    pinning.pin(model_.structure.variables[i].view,
                candidate.plan.decisions[model_.first_variable + i]);
  const std::atomic<bool> never = false;
  std::optional<Problem> pinned = std::move(pinning).result();
  if (!pinned) return std::nullopt;
  return completed_at(std::move(*pinned), candidate.objective,
                      pins_variables ? never : shared_.stop);
}

} // namespace csl::schedule
