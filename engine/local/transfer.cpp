// How whole schedules enter and leave the state.
#include <numeric>

#include "local/state.hpp"

namespace csl::local {

schedule::Candidate State::candidate() {
  schedule::Candidate result{{{}, Values(model.first_variable)}, times_, {}, objective()};
  Values& decisions = result.plan.decisions;
  for (int task = 0; task < model.size; ++task) {
    Value* own = &decisions[model.decision(task, 0)];
    own[schedule::kMode] = way(task)->mode;
    own[schedule::kWait] = bookings_[task].wait;
    own[schedule::kStretch] = bookings_[task].work;
    std::ranges::copy(way(task)->picks, own + schedule::kPicks);
  }
  decisions.insert(decisions.end(), variables_.begin(), variables_.end());
  const auto parts = [&](int task) {
    return parts_.empty() ? std::span<const Part>() : std::span<const Part>(parts_[task]);
  };
  result.pins = schedule::pins_for(model, expressions, decisions, times_, parts);
  result.turns.resize(model.has_working_rules ? model.size : 0);
  for (int task = 0; task < model.size; ++task) {
    if (!way(task)->working) continue;
    stints_.add_pins(task, result.pins);
    for (const Stint& stint : stints_.of(task))
      if (stint.holder >= 0) result.turns[task].push_back({stint.holder, stint.start, stint.end});
  }
  own_effort += 2 * model.size;
  return result;
}

void State::clear() {
  // From the back of each machine, so that no positions shift.
  for (const Machine& machine : machines_)
    while (!machine.stops.empty()) remove(machine.stops.back().task);
  for (int task = 0; task < model.size; ++task)
    if (way(task)) remove(task);
  pushed_.clear(), pulled_.clear();
  std::vector<int> none;
  remove_outdated(none);
  // Rounding builds up in these.
  totals_.hinges = totals_.pulls = totals_.load = 0;
  commit();
}

void State::load(const schedule::Candidate& candidate) {
  const Values &decisions = candidate.plan.decisions, &times = candidate.times;
  for (int number = 0; number < count(variables_); ++number)
    set_variable(number, decisions[model.first_variable + number]);
  clear();
  std::vector<int> order(model.size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int task) {
    return std::tuple(times[start_of(task)], times[end_of(task)], analysis.tasks[task].rank);
  });
  layout_.given_turns = candidate.turns;
  for (const int task : order) {
    const Value* own = &decisions[model.decision(task, 0)];
    const Mark before = mark();
    SharedWay chosen = ways.chosen(task, decisions);
    if (!chosen) continue;
    Place place{task, chosen.get(), times[start_of(task)], times[end_of(task)]};
    place.wait = own[schedule::kWait];
    place.work = model.tasks[task].may_stretch ? own[schedule::kStretch] : 0;
    place.work = std::clamp(place.work, chosen->work, chosen->most_work);
    place.split = kInfinity;
    if (!chosen->machines.empty()) {
      const int machine = chosen->machines[0].resource;
      place.position = count(stops(machine));
      place.joins = model.structure.resources[machine].sharing == Sharing::kBatches &&
                    place.position > 0 && start(stops(machine).back().task) == place.start;
    }
    if (!insert(place, std::move(chosen), model.size)) undo_to(before);
  }
  layout_.given_turns = {};
  std::vector<int> outdated;
  remove_outdated(outdated);
  if (!settle()) clear();
  pulled_.clear();
  commit();
}

} // namespace csl::local
