#include "local/capacities.hpp"

namespace csl::local {
namespace {

Value room_at_level(Value level) { return level > 0 ? level : kInfinity / 4; }

} // namespace

Capacities::Capacities(const Analysis& analysis)
    : profiles(analysis.resources.size()), analysis_(analysis), levels_(profiles.size()),
      calendar_of_(profiles.size()), work_breaks_(profiles.size()),
      shifts_(analysis.model.structure.teams.size()) {
  for (int resource = 0; resource < count(profiles); ++resource) {
    const std::vector<schedule::Period>& periods =
        analysis.model.structure.resources[resource].periods;
    for (int period = 0; period < count(periods); ++period) {
      levels_[resource].push_back(std::max<Value>(0, periods[period].capacity.code));
      const auto [start, end] = span_of(resource, period);
      if (analysis.resources[resource].has_profile)
        profiles[resource].add(start, end, room_at_level(levels_[resource].back()));
    }
    calendar_of_[resource] = read_calendar({&resource, 1}, 1);
  }
}

schedule::Window Capacities::span_of(int resource, int period) const {
  const std::vector<schedule::Period>& periods =
      analysis_.model.structure.resources[resource].periods;
  return {periods[period].start,
          period + 1 < count(periods) ? periods[period + 1].start : kInfinity};
}

void Capacities::set_level(int resource, int period, Value level) {
  const Value old = std::exchange(levels_[resource][period], level);
  const auto [start, end] = span_of(resource, period);
  if (analysis_.resources[resource].has_profile)
    profiles[resource].add(start, end, room_at_level(level) - room_at_level(old));
  if ((old == 0) == (level == 0) && !analysis_.has_short_pauses) return;
  calendar_of_[resource] = read_calendar({&resource, 1}, 1);
  const auto is_member = [&](int team) {
    return std::ranges::count(analysis_.model.structure.teams[team], resource) > 0;
  };
  std::erase_if(by_need_, [&](const auto& entry) {
    const int subject = entry.first.first;
    return subject < 0 ? is_member(~subject) : subject == resource;
  });
  for (int team = 0; team < count(shifts_); ++team)
    if (is_member(team)) shifts_[team].clear();
  ++version_;
}

int Capacities::period_at(int resource, Value time) const {
  const auto& periods = analysis_.model.structure.resources[resource].periods;
  const auto next = std::ranges::upper_bound(periods, time, {}, &schedule::Period::start);
  return static_cast<int>(next - periods.begin()) - 1;
}

// It is open while one of the resources has the need.
int Capacities::read_calendar(std::span<const int> resources, Value need) {
  const Value horizon = analysis_.model.horizon;
  std::vector<std::pair<Value, Value>> openings{{horizon, horizon}}, spans;
  for (const int resource : resources)
    for (int period = 0; period < count(levels_[resource]); ++period)
      if (const auto [start, end] = span_of(resource, period);
          levels_[resource][period] >= need && start < horizon)
        openings.emplace_back(start, end);
  std::ranges::sort(openings);
  for (Value reached = 0; const auto& [start, end] : openings) {
    if (reached < start) spans.emplace_back(reached, start);
    reached = std::max(reached, end);
  }
  if (spans.empty()) return kAlwaysOpen;
  const auto [known, is_new] = numbers_.emplace(std::move(spans), count(calendars_));
  if (is_new) calendars_.push_back(&known->first);
  return known->second;
}

int Capacities::calendar_of(int resource, Value need) {
  if (need <= 1) return calendar_of_[resource];
  const auto [known, is_new] = by_need_.try_emplace({resource, need});
  if (is_new) known->second = read_calendar({&resource, 1}, need);
  return known->second;
}

int Capacities::team_calendar(int team, Value need) {
  const auto [known, is_new] = by_need_.try_emplace({~team, need});
  if (is_new) known->second = read_calendar(analysis_.model.structure.teams[team], need);
  return known->second;
}

const std::vector<Capacities::Shift>& Capacities::shifts_of(int team) {
  std::vector<Shift>& shifts = shifts_[team];
  if (!shifts.empty()) return shifts;
  std::vector<int> members = analysis_.model.structure.teams[team];
  std::ranges::stable_sort(members, {}, [&](int x) { return analysis_.model.resources[x].users; });
  Values times{0};
  for (const int member : members)
    for (const schedule::Period& period : analysis_.model.structure.resources[member].periods)
      times.push_back(period.start);
  std::ranges::sort(times);
  times.erase(std::ranges::unique(times).begin(), times.end());
  for (const Value time : times) {
    std::vector<int> open = members;
    std::erase_if(open, [&](int x) { return level(x, period_at(x, time)) == 0; });
    if (shifts.empty() || open != shifts.back().open) shifts.push_back({time, std::move(open)});
  }
  return shifts;
}

const Breaks* Capacities::breaks_of(std::span<const int> calendars) {
  key_.assign(calendars.begin(), calendars.end());
  std::erase(key_, kAlwaysOpen);
  if (key_.empty()) return nullptr;
  std::ranges::sort(key_);
  const auto [known, is_new] = unions_.try_emplace(key_);
  if (is_new) {
    std::vector<std::pair<Value, Value>> spans;
    for (const int calendar : key_)
      spans.insert(spans.end(), calendars_[calendar]->begin(), calendars_[calendar]->end());
    known->second = schedule::merged_breaks(std::move(spans));
  }
  return &known->second;
}

const Breaks* Capacities::work_breaks(int machine) {
  auto& [version, breaks] = work_breaks_[machine];
  if (std::exchange(version, version_) == version_) return breaks;
  std::vector<int> held{calendar_of_[machine]};
  for (const schedule::Helper helper : analysis_.model.structure.resources[machine].helpers)
    held.push_back(calendar_of_[helper.resource]);
  return breaks = breaks_of(held);
}

} // namespace csl::local
