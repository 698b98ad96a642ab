#include "portfolio/standings.hpp"

#include <cmath>

namespace csl {
namespace {

constexpr double kShortestTrial = 0.1 * kSecond, kTrialPerTask = 200;
// Sums differ by more than finishes do between one search and another.
constexpr double kFinishSpread = 0.02;
constexpr double kSumSpread = 0.1;
// In spreads.
constexpr double kCloseSecond = 0.25;
constexpr double kDistrusted = 2.5;

} // namespace

Standings::Standings(const schedule::Model& model)
    : trial_(std::max(kShortestTrial, kTrialPerTask * model.size)),
      spread_(model.structure.finish_weight > 0 ? kFinishSpread : kSumSpread) {}

void Standings::record(Role role, double objective, double effort) {
  const std::lock_guard lock(mutex_);
  if (effort >= standings_[role].effort) standings_[role] = {objective, effort};
}

double Standings::promise_of(Role role) const {
  const auto [objective, effort] = standings_[role];
  if (effort < trial_) return -std::numeric_limits<double>::infinity();
  if (std::isinf(objective)) return objective;
  return objective - (1 + std::abs(objective)) * spread_ * std::sqrt(trial_ / effort);
}

Role Standings::leader(std::span<const Role> candidates, bool prefers_second) const {
  const std::lock_guard lock(mutex_);
  const Role first = std::ranges::min(candidates, {}, [&](Role x) { return promise_of(x); });
  const double promise = promise_of(first);
  if (std::isinf(promise)) return promise < 0 ? first : kAnnealing;
  const double handicap = prefers_second ? kCloseSecond * spread_ * std::abs(promise) : 0;
  return std::ranges::min(candidates, {},
                          [&](Role x) { return promise_of(x) + (x == first ? handicap : 0); });
}

bool Standings::is_ahead(Role role, std::span<const Role> candidates) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::all_of(candidates, [&](Role x) {
    return x == role || (standings_[x].effort >= trial_ &&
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
  const double shortfall = std::max(0.0, promise_of(role) - incumbent) / (1 + std::abs(incumbent));
  return std::exp(-std::pow(shortfall / (kDistrusted * spread_), 2));
}

} // namespace csl
