// Lays a circuit out for a state: who hears of each unit's changes, and in which order.
#include "values/state.hpp"

namespace csl::values {
namespace {

// The taps whose changes always matter to a unit.
std::span<const Tap> heeded(const Unit& unit) {
  const std::span<const Tap> taps = unit.taps;
  return unit.kind == Kind::kSelect ? taps.first(1)
         : unit.kind == Kind::kPush ? taps.first(3)
                                    : taps;
}

} // namespace

State::State(const Formula& formula, const Circuit& circuit)
    : sort_weights(circuit.sorts, 1), formula_(formula), circuit_(circuit),
      units_(circuit.units.size()), hooks_(units_.size()), booked_(formula.bookings.size()) {
  if (circuit.sorts > std::numeric_limits<std::uint16_t>::max()) throw Unsuited{};
  connect();
  rank();
}

void State::connect() {
  std::vector<std::array<int, 3>> sizes(units_.size());
  const auto for_each_wire = [&](auto visit) {
    for (int number = 1; number < count(units_); ++number)
      for (const Unit& unit = circuit_.units[number]; const Tap& tap : heeded(unit))
        if (tap.unit) visit(tap.unit, unit.kind == Kind::kSum ? 0 : 2, Wire{number, tap.weight});
    for (int limit = 0; limit < count(circuit_.limits); ++limit)
      for (const Tap& tap : circuit_.limits[limit].taps)
        visit(tap.unit, 1, Wire{limit, tap.weight});
  };
  for_each_wire([&](int from, int sort, Wire) { ++sizes[from][sort]; });
  int end = 0;
  for (int number = 0; number < count(units_); ++number) {
    UnitState& unit = units_[number];
    unit.kind = circuit_.units[number].kind, unit.output = circuit_.units[number].output;
    for (int& size : sizes[number]) end += std::exchange(size, end);
    unit.wires = sizes[number][0], unit.limit_wires = sizes[number][1];
    unit.listeners = sizes[number][2], unit.end = end;
  }
  wires_.resize(end);
  for_each_wire([&](int from, int sort, Wire wire) { wires_[sizes[from][sort]++] = wire; });
  for (const Tap& tap : circuit_.objective) units_[tap.unit].cost = tap.weight;
}

// A unit comes after all that it may read, as far as that is no cycle. Bookings come first, since a
// clash is the commonest reason to give a move up.
void State::rank() {
  std::vector<std::vector<int>> operands(units_.size());
  for (int number = 1; number < count(units_); ++number) {
    const Unit& unit = circuit_.units[number];
    for (const Tap& tap : unit.kind == Kind::kPush ? heeded(unit) : unit.taps)
      if (tap.unit) operands[number].push_back(tap.unit);
    if (unit.kind == Kind::kPush && unit.keys.size() == 1)
      operands[unit.taps[3].unit].push_back(number);
  }
  std::vector<char> is_seen(units_.size()), is_late(units_.size());
  int highest = 0;
  for (int root = 1; root < count(units_); ++root) {
    if (std::exchange(is_seen[root], true)) continue;
    for (std::vector<std::pair<int, int>> path{{root, 0}}; !path.empty();) {
      const int number = path.back().first, position = path.back().second++;
      if (position < count(operands[number])) {
        if (const int x = operands[number][position]; !std::exchange(is_seen[x], true))
          path.emplace_back(x, 0);
        continue;
      }
      path.pop_back();
      UnitState& unit = units_[number];
      is_late[number] = unit.kind == Kind::kLeast || unit.kind == Kind::kForced;
      unit.level = unit.kind == Kind::kInput ? 0 : unit.kind == Kind::kBooking ? 1 : 2;
      for (const int x : operands[number])
        unit.level = std::max(unit.level, units_[x].level + 1), is_late[number] |= is_late[x];
      highest = std::max(highest, unit.level);
    }
  }
  queues_.resize(highest + 1);
  for (const Limit& limit : circuit_.limits)
    limits_.push_back({0, 1, static_cast<std::uint16_t>(limit.sort),
                       std::ranges::any_of(limit.taps, [&](Tap x) { return is_late[x.unit]; }),
                       false});
}

} // namespace csl::values
