#include "schedule/timeline.hpp"

#include <algorithm>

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

void Reservoir::take(Value time, Value amount) {
  auto step = steps_.end() - 1;
  for (; step->time > time; --step) step->room -= amount;
  if (step->time < time) step = steps_.insert(step + 1, {time, step->room});
  step->room -= amount;
}

Timeline::Timeline(const Model& model, const Expressions& expressions) {
  for (int profile = 0; profile < count(model.guards); ++profile)
    profiles.push_back(empty_profile(profile, model, expressions));
  if (!model.has_timed_stocks()) return;
  for (int limit = 0; limit < count(model.is_timed); ++limit)
    reservoirs.emplace_back(room_at(limit, model.structure, expressions));
}

int Timeline::size() const {
  int steps = 0;
  for (const Profile& profile : profiles) steps += profile.size();
  for (const Reservoir& reservoir : reservoirs) steps += reservoir.size();
  return steps;
}

Value room_at(int limit, const Structure& structure, const Expressions& expressions) {
  const auto& [below, above] = structure.stocks[limit / 2];
  return limit % 2 == 0 ? expressions.whole(below) : above ? expressions.whole(*above) : kInfinity;
}

} // namespace csl::schedule
