#include "local/stints.hpp"

namespace csl::local {

Stints::Stints(const Analysis& analysis, Capacities& capacities)
    : analysis_(analysis), structure_(analysis.model.structure), capacities_(capacities),
      stints_(analysis.model.has_working_rules ? analysis.model.size : 0) {
  for (const schedule::Quota& quota : structure_.quotas) used_.emplace_back(quota.periods.size());
}

Stints::Room Stints::room_at(int quota, Value time) const {
  const auto& [most, periods] = structure_.quotas[quota];
  const auto period = std::ranges::upper_bound(periods, time, {}, &schedule::Window::end);
  if (period == periods.end() || time < period->start) return {};
  const auto number = static_cast<int>(period - periods.begin());
  return {most - used_[quota][number], period->end, number};
}

void Stints::take(int task, const Way& way, int sign) {
  for (const Stint& stint : stints_[task]) {
    if (stint.holder >= 0 && analysis_.resources[stint.holder].has_profile)
      capacities_.profiles[stint.holder].add(stint.start, stint.end,
                                             -sign * way.working->turn_lines[stint.line].amount);
    for_quotas(way, stint, [&](int quota, Value amount) {
      if (const int period = room_at(quota, stint.start).period; period >= 0)
        used_[quota][period] += sign * amount * (stint.end - stint.start);
    });
  }
}

void Stints::save(int task) {
  saved_.insert(saved_.end(), stints_[task].begin(), stints_[task].end());
  saved_counts_.push_back(count(stints_[task]));
}

void Stints::restore(int task) {
  const auto first = saved_.end() - saved_counts_.back();
  stints_[task].assign(first, saved_.end());
  saved_.erase(first, saved_.end());
  saved_counts_.pop_back();
}

// A task whose pieces are single units has a stint for each of those.
void Stints::add_pins(int task, std::vector<schedule::Candidate::Pin>& pins) const {
  const schedule::Task& given = structure_.tasks[task];
  const bool is_in_units = given.split && given.split->in_units;
  int first_slot = 0, next_slot = 0;
  for (const auto& [start, end, line, holder, is_first] : stints_[task]) {
    const int slots = is_in_units ? static_cast<int>(end - start) : 1;
    if (is_first) first_slot = std::exchange(next_slot, next_slot + slots);
    for (int i = 0; i < slots && first_slot + i < count(given.working->stints); ++i) {
      const schedule::Working::Stint& slot = given.working->stints[first_slot + i];
      pins.push_back({slot.start, start + i});
      pins.push_back({slot.end, is_in_units ? start + i + 1 : end});
      if (holder < 0) continue;
      const std::vector<int>& team = structure_.teams[given.working->turn_lines[line].team];
      const Lit picked = slot.picks[line][std::ranges::find(team, holder) - team.begin()];
      pins.push_back({{picked.subject(), 0}, picked.bound()});
    }
  }
}

bool Stints::has_overrun() const {
  for (int quota = 0; quota < count(used_); ++quota)
    for (const Value used : used_[quota])
      if (used < 0 || used > structure_.quotas[quota].most) return true;
  return false;
}

} // namespace csl::local
