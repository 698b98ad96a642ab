#include "schedule/timeline.hpp"

#include <algorithm>

#include "propagators/working_time.hpp"

namespace csl::schedule {
namespace {

// A break counts as the capacity before it, since calendars keep out all but the tasks that pause.
// Past the horizon there is room for any task, so that one which fits nowhere is merely late.
Profile empty_profile(int profile, const Model& model, const Expressions& expressions) {
  std::map<Value, Word> changes{{-kInfinity, model.guards[profile]}};
  for (int resource = 0; resource < count(model.resources); ++resource) {
    const ResourceUse& use = model.resources[resource];
    if (use.profile != profile) continue;
    Value level = 0;
    const auto change = [&](Value time, Value capacity) {
      if (capacity != level) changes[time] += static_cast<Word>(capacity - level) << use.shift;
      level = capacity;
    };
    for (const auto& [start, capacity] : model.structure.resources[resource].periods)
      if (start < model.horizon && capacity.code != 0) change(start, expressions.of(capacity));
    change(model.horizon, use.peak);
  }
  std::vector<Profile::Step> steps;
  Word room = 0;
  for (const auto& [time, change] : changes) steps.push_back({time, room += change});
  steps.push_back({kInfinity, room});
  return {std::move(steps), model.guards[profile]};
}

} // namespace

std::pair<Value, Value> Reservoir::ready_for(Value amount) const {
  auto step = steps_.end() - 1;
  const Value shortage = std::max<Value>(0, amount - std::max<Value>(0, step->room));
  while (shortage == 0 && step != steps_.begin() && step[-1].room >= amount) --step;
  return {step->time, shortage};
}

int Reservoir::step_for(Value time) {
  auto step = steps_.end() - 1;
  while (step->time > time) --step;
  if (step->time < time) step = steps_.insert(step + 1, {time, step->room, false});
  return static_cast<int>(step - steps_.begin());
}

void Reservoir::lower_from(int step, Value amount) {
  do steps_[step].room -= amount;
  while (++step < size() && !steps_[step].is_refill);
}

void Reservoir::take(Value time, Value amount) { lower_from(step_for(time), amount); }

// What is taken at the same time comes out of the refill.
void Reservoir::refill(Value time) {
  const int step = step_for(time);
  if (!std::exchange(steps_[step].is_refill, true)) lower_from(step, steps_[step - 1].room - full_);
}

Timeline::Timeline(const Model& model, const Expressions& expressions) {
  for (int profile = 0; profile < count(model.guards); ++profile)
    profiles.push_back(empty_profile(profile, model, expressions));
  if (!model.has_timed_stocks()) return;
  for (int limit = 0; limit < count(model.is_timed); ++limit)
    reservoirs.emplace_back(room_at(limit, model.structure, expressions),
                            full_room(limit / 2, model.structure, expressions));
}

bool Timeline::place_parts(const Model& model, const Needs& needs, const Parts& parts) {
  for (const auto [start, end, machine] : parts)
    take(machine < 0 ? needs.claims : model.resources[machine].work_claims, start, end);
  return !parts.empty() && parts[0].machine < 0;
}

Value Timeline::first_fit(const std::vector<Claim>& claims, const Breaks* breaks, Value start,
                          Value length) {
  while (true) {
    if (breaks) start = WorkingTime(*breaks).first_fit(start, length);
    const Value open = start;
    for (const auto [profile, amounts] : claims)
      start = profiles[profile].first_fit(start, length, amounts);
    if (start == open) return start;
  }
}

int Timeline::size() const {
  int steps = 0;
  for (const Profile& profile : profiles) steps += profile.size();
  for (const Reservoir& reservoir : reservoirs) steps += reservoir.size();
  return steps;
}

Value room_at(int limit, const Structure& structure, const Expressions& expressions) {
  const auto& [below, above, is_refilled] = structure.stocks[limit / 2];
  return limit % 2 == 0 ? expressions.whole(below) : above ? expressions.whole(*above) : kInfinity;
}

Value full_room(int stock, const Structure& structure, const Expressions& expressions) {
  const auto& [below, above, is_refilled] = structure.stocks[stock];
  return is_refilled ? expressions.whole(below) + expressions.whole(*above) : 0;
}

Value budget_at(int limit, const Model& model, const Expressions& expressions) {
  const bool has_refills = model.structure.stocks[limit / 2].is_refilled && model.is_timed[limit];
  return has_refills ? kInfinity : room_at(limit, model.structure, expressions);
}

} // namespace csl::schedule
