#include "portfolio/standings.hpp"

namespace csl {
namespace {

constexpr double kTrial = 0.1 * kSecond; // the effort that a search gets before it is judged
constexpr double kScalePerTask = 200;
// Sums differ by more than finishes do between one search and another.
constexpr double kFinishSpread = 0.02;
constexpr double kSumSpread = 0.1;
// In spreads.
constexpr double kCloseSecond = 0.25;
constexpr double kDistrusted = 2.5;

} // namespace

Standings::Standings(const schedule::Model& model, Value zero)
    : zero_(static_cast<double>(zero)), scale_(std::max(kTrial, kScalePerTask * model.size)),
      spread_(model.structure.finish_weight > 0 ? kFinishSpread : kSumSpread) {}

void Standings::record(Role role, double objective, double effort) {
  const std::lock_guard lock(mutex_);
  Standing& standing = standings_[role];
  if (effort >= standing.effort) standing.objective = objective, standing.effort = effort;
}

double Standings::promise_of(Role role) const {
  const auto [objective, effort, tried_by] = standings_[role];
  if (effort < kTrial) return -std::numeric_limits<double>::infinity();
  if (std::isinf(objective)) return objective;
  return objective - size_of(objective) * spread_ * std::sqrt(scale_ / effort);
}

Role Standings::leader(std::span<const Role> candidates, int thread, int awake) {
  const std::lock_guard lock(mutex_);
  const auto promise = [&](Role role) {
    const auto [objective, effort, tried_by] = standings_[role];
    const bool is_taken =
        effort < kTrial && tried_by >= 0 && tried_by < awake && tried_by != thread;
    return is_taken ? std::numeric_limits<double>::infinity() : promise_of(role);
  };
  const Role first = std::ranges::min(candidates, {}, promise);
  if (std::isinf(promise(first))) {
    if (promise(first) > 0) return std::ranges::count(candidates, kAnnealing) ? kAnnealing : first;
    standings_[first].tried_by = thread;
    return first;
  }
  // One long run gains more than two short ones, so threads take different sides in a close race.
  const double handicap =
      thread % 2 == 0 && awake > 1 ? kCloseSecond * spread_ * size_of(promise(first)) : 0;
  return std::ranges::min(candidates, {},
                          [&](Role x) { return promise(x) + (x == first ? handicap : 0); });
}

void Standings::claim(Role role, int thread) {
  const std::lock_guard lock(mutex_);
  standings_[role].tried_by = thread;
}

bool Standings::is_ahead(Role role, std::span<const Role> candidates) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::all_of(candidates, [&](Role x) {
    return x == role || (standings_[x].effort >= kTrial &&
                         standings_[x].objective >= standings_[role].objective);
  });
}

Solution Standings::common_start(const Solution& incumbent) {
  const std::lock_guard lock(mutex_);
  if (!first_) first_ = incumbent;
  return first_;
}

double Standings::trust_in(Role role, Value best) const {
  const std::lock_guard lock(mutex_);
  const auto incumbent = static_cast<double>(best);
  const double shortfall = std::max(0.0, promise_of(role) - incumbent) / size_of(incumbent);
  return std::exp(-std::pow(shortfall / (kDistrusted * spread_), 2));
}

} // namespace csl
