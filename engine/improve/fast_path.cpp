#include "improve/fast_path.hpp"
#include "schedule/tune.hpp"
#include <cstdio>

namespace csl {
namespace {

// Under the other rules, a schedule that is longer by this share may yet turn out the best.
constexpr double kTolerance = 0.01;
constexpr int kSlices = 10;

} // namespace

FastPath::FastPath(const Project& project, schedule::Publisher& publisher, SharedState& shared,
                   Finder finder, std::uint64_t seed)
    : project_(project), shared_(shared), random_(seed), publisher_(publisher), finder_(finder),
      annealing_(*project.model, random_.next()) {}

std::int64_t FastPath::take_turn() {
  const std::int64_t effort = search(), before = annealing_.effort();
  credit_ += effort;
  if (!proposal_) return effort;
  const bool meets_bound = is_exact_ && proposed_cost_ < static_cast<double>(shared_.bound()) + 0.5;
  const std::int64_t wait = (is_exact_ ? 30 : TUNE("WAIT", 300)) * std::int64_t{project_.model->size};
  if (std::exchange(is_first_, false) || meets_bound || credit_ >= std::min<std::int64_t>(wait, 4'000'000))
    realise(*std::exchange(proposal_, std::nullopt));
  return effort + annealing_.effort() - before;
}

void FastPath::propose(const Schedule& schedule, double cost, bool is_local_optimum) {
  const bool is_near = is_local_optimum && !is_exact_ && cost - least_cost_ <= kTolerance * std::abs(cost);
  if (cost < least_cost_ || (is_near && (!proposal_ || cost < proposed_cost_)))
    proposal_ = schedule, proposed_cost_ = cost;
  least_cost_ = std::min(least_cost_, cost);
}

void FastPath::propose(const Schedule& schedule, bool is_local_optimum) {
  const schedule::Structure& structure = project_.model->structure;
  const auto finish = static_cast<double>(std::max(schedule.makespan, structure.least_finish));
  propose(schedule, structure.constant + structure.finish_weight * finish, is_local_optimum);
}

void FastPath::realise(const Schedule& schedule) {
  const schedule::State& state = annealing_.state;
  const schedule::Structure& structure = state.model.structure;
  annealing_.forget_best();
  annealing_.load(project_.plan_of(schedule, state.assignment.decisions(), state.timing.times()));
  const bool is_lossless = state.is_feasible() && !structure.residual && state.has_regular_costs() &&
                           state.objective() < proposed_cost_ + 0.5;
  if (proposed_cost_ == least_cost_) is_exact_ = is_lossless;
  const double raw = state.objective(); const bool feas = state.is_feasible();
  const auto effort = static_cast<std::int64_t>(TUNE("POLISH", 0.3) * std::min<std::int64_t>(credit_, 1'000'000));
  for (int slice = 0; slice < kSlices && !is_lossless && !shared_.stop; ++slice)
    annealing_.run(effort / kSlices, TUNE("PA", 0.05) * (1 - 1.0 * slice / kSlices));
  if (TUNE("LOG", 0)) fprintf(stderr, "fast %d: %.0f raw %.0f (%d) -> %.0f T %.3f left %.2f\n", int(finder_), proposed_cost_, raw, feas, annealing_.best().objective, annealing_.temperature(), shared_.seconds_left());
  credit_ = 0;
  best_objective_ = std::min(best_objective_, annealing_.best().objective);
  publisher_.offer(annealing_.best(), finder_);
}

std::optional<Schedule> FastPath::take_rival() {
  const Solution incumbent = shared_.incumbent();
  if (!incumbent || std::exchange(rival_, incumbent) == incumbent ||
      static_cast<double>(shared_.objective_of(*incumbent)) > best_objective_ - 0.5)
    return std::nullopt;
  return project_.schedule_of(*incumbent);
}

} // namespace csl
