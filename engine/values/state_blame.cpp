// Traces a broken limit back to a leaf.
#include "values/state.hpp"

namespace csl::values {
namespace {

constexpr int kMostBlameDraws = 40, kLongestBlameWalk = 60;

} // namespace

// A truth can move only one way.
int State::blamed_tap(std::span<const Tap> taps, bool wants_less, Random& random) const {
  int place = 0;
  for (int draws = std::min(kMostBlameDraws + count(taps), 3 * count(taps)); draws > 0; --draws) {
    const Tap& tap = taps[place = random.below(count(taps))];
    const bool is_high = units_[tap.unit].value > 0;
    if (tap.unit &&
        (!circuit_.units[tap.unit].is_truth || is_high == (wants_less == (tap.weight > 0))))
      break;
  }
  return place;
}

int State::blame(int limit, Random& random) const {
  std::span<const Tap> taps = circuit_.limits[limit].taps;
  if (taps.empty()) {
    const auto pool =
        std::ranges::upper_bound(circuit_.pool_limits, limit) - circuit_.pool_limits.begin() - 1;
    const auto time =
        static_cast<double>(formula_.pools[pool].first + limit - circuit_.pool_limits[pool]);
    const std::vector<int>& users = circuit_.pool_users[pool];
    for (int i = 0, first = random.below(count(users)); i < count(users) && taps.empty(); ++i) {
      const Unit& user = circuit_.units[users[(first + i) % count(users)]];
      const auto number = static_cast<int>(user.number);
      const auto [start, length, choice] = booked_[number];
      const auto& options = formula_.bookings[number].demands;
      if (start <= time && time < start + length && choice >= 0 && choice < count(options) &&
          std::ranges::count(options[static_cast<int>(choice)], pool, &Demand::pool))
        taps = user.taps;
    }
  }
  bool wants_less = true;
  for (int step = 0; step < kLongestBlameWalk && !taps.empty(); ++step) {
    const Tap& tap = taps[blamed_tap(taps, wants_less, random)];
    int number = tap.unit;
    wants_less ^= tap.weight < 0;
    if (circuit_.units[number].kind == Kind::kSelect && hooks_[number].host && random.chance(0.5))
      number = hooks_[number].host;
    if (circuit_.units[number].kind == Kind::kInput) return circuit_.units[number].leaf;
    for (int push = hooks_[number].first_push, seen = 0; push; push = hooks_[push].next)
      if (random.below(++seen) == 0) number = push;
    const Unit& unit = circuit_.units[number];
    wants_less ^= unit.output == Output::kAtMostZero;
    taps = unit.taps;
    if (unit.kind == Kind::kSelect || unit.kind == Kind::kPush)
      taps = taps.first(unit.kind == Kind::kPush ? 3 : 1);
  }
  return -1;
}

} // namespace csl::values
