#include "improve/project_search.hpp"

namespace csl {
namespace {

constexpr std::int64_t kPlacementsPerTurn = 20'000;
constexpr int kFirstPopulation = 50;
constexpr int kMostGenerationsInVain = 150;
constexpr int kMeanMutations = 1;
constexpr int kStretchesTried = 3;
constexpr double kTwinRadius = 0.005;

} // namespace

ProjectSearch::ProjectSearch(const Project& project, schedule::Publisher& publisher,
                             SharedState& shared, std::uint64_t seed)
    : ProjectPath(project, publisher, shared, Finder::kGenetic, seed), scheduler_(project),
      keys_(project.activities.size()) {
  capacity_ = kFirstPopulation;
  for (const Activity& activity : project.activities) {
    double& weight = weights_.emplace_back();
    for (const Need need : activity.modes[0].needs)
      weight += static_cast<double>(need.amount) / project.capacities[need.resource];
  }
}

std::int64_t ProjectSearch::search() {
  if (const std::optional<Schedule> rival = take_rival_schedule())
    admit(scheduler_.build(kForward, rival->starts));
  const std::int64_t before = scheduler_.effort();

  while (scheduler_.effort() < before + kPlacementsPerTurn && !shared_.stop) {
    admit(population_.size() < capacity_ && births_in_vain_ < 4 * capacity_ ? random_schedule()
          : population_.size() > 1                                          ? child()
                                                                            : random_schedule());
    // A population that has converged makes way for a larger one, which gets further.
    if (births_in_vain_ > kMostGenerationsInVain * capacity_) {
      population_.clear();
      capacity_ = std::min(2 * capacity_, 500);
      births_in_vain_ = 0;
      best_alive_ = kInfinity;
    }
  }
  return scheduler_.effort() - before;
}

Schedule ProjectSearch::random_schedule() {
  const Side side = random_.chance(0.5) ? kForward : kBackward;
  const double noise =
      !has_proposed() ? 0 : random_.fraction() * std::ranges::max(project_.leads[kForward]);
  for (int i = 0; i < count(keys_); ++i)
    keys_[i] =
        static_cast<Value>(64 * (noise * random_.fraction() - project_.leads[opposite(side)][i]));
  return scheduler_.build(side, keys_);
}

Schedule ProjectSearch::child() {
  const auto [first, second] = population_.pick_two(random_);
  const Schedule &father = population_[first], &mother = population_[second];
  const auto [from, until] = densest_stretch(father);
  const Side side = random_.chance(0.5) ? kForward : kBackward;

  const Value shift = father.makespan + mother.makespan;
  for (int i = 0; i < count(keys_); ++i) {
    const Value start = father.starts[i];
    keys_[i] = start < from     ? mother.starts[i] - shift
               : start >= until ? mother.starts[i] + shift
                                : start;
    if (side == kBackward) keys_[i] = -keys_[i] - project_.duration(father, i);
    keys_[i] = 64 * keys_[i] + random_.below(64);
  }
  for (int moves = random_.below(2 * kMeanMutations + 1); moves > 0; --moves)
    keys_[random_.below(count(keys_))] = random_.pick(keys_);
  return scheduler_.build(side, keys_);
}

// The busiest of a few stretches of one random length.
std::pair<Value, Value> ProjectSearch::densest_stretch(const Schedule& schedule) {
  const auto length = static_cast<Value>(schedule.makespan * (0.25 + 0.5 * random_.fraction()));
  Value best_from = 0;
  double best_load = -1;
  for (int attempt = 0; attempt < kStretchesTried; ++attempt) {
    const Value from = random_.below(static_cast<int>(schedule.makespan)) - length / 2;
    const Value first = std::clamp<Value>(from, 0, schedule.makespan - length);
    double load = 0;
    for (int i = 0; i < count(weights_); ++i) {
      const Value start = schedule.starts[i], end = start + project_.duration(schedule, i);
      load +=
          weights_[i] * std::max<Value>(0, std::min(end, first + length) - std::max(start, first));
    }
    if (load > best_load) best_load = load, best_from = first;
  }
  return {best_from, best_from + length};
}

void ProjectSearch::admit(Schedule schedule) {
  births_in_vain_ = schedule.makespan < best_alive_ ? 0 : births_in_vain_ + 1;
  best_alive_ = std::min(best_alive_, schedule.makespan);
  propose(schedule, schedule.makespan <= best_alive_);
  const double radius = kTwinRadius * schedule.makespan;
  population_.admit(std::move(schedule), capacity_, radius, start_distance);
}

} // namespace csl
