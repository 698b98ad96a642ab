#include "model/project.hpp"

#include <algorithm>

namespace csl {

Value Activity::shortest() const {
  return std::ranges::min_element(modes, {}, &Mode::duration)->duration;
}

bool Project::is_shop() const {
  return std::ranges::all_of(capacities, [](Value capacity) { return capacity == 1; }) &&
         std::ranges::all_of(activities, [](const Activity& activity) {
           return std::ranges::all_of(activity.modes,
                                      [](const Mode& mode) { return mode.needs.size() <= 1; }) &&
                  std::ranges::all_of(activity.links[kForward],
                                      [](Link link) { return link.lag >= 0; });
         });
}

bool Project::has_modes() const {
  return std::ranges::any_of(activities, [](const Activity& x) { return x.modes.size() > 1; });
}

std::optional<Values> Project::values_of(const Schedule& schedule) const {
  Values values = problem->lower;
  bool fits = true;
  const auto assign = [&](View view, Value value) {
    if (view.is_constant()) return;
    fits &= problem->least(view) <= value && value <= problem->most(view);
    values[view.subject.var()] =
        view.subject.is_negated() ? view.offset - value : value - view.offset;
  };
  const auto make_true = [&](Lit literal) { assign({literal.subject(), 0}, literal.bound()); };
  std::ranges::for_each(unused_choices, make_true);
  for (int i = 0; i < count(activities); ++i) {
    const Activity& activity = activities[i];
    assign({Signed::plus(activity.start), 0}, schedule.starts[i]);
    assign(activity.size, duration(schedule, i));
    assign(activity.end, schedule.starts[i] + duration(schedule, i));
    for (int m = 0; m < count(activity.modes); ++m)
      make_true(m == schedule.modes[i] ? activity.modes[m].chosen : ~activity.modes[m].chosen);
  }
  const View makespan{problem->objective->subject, 0};
  assign(makespan, std::max(schedule.makespan, problem->least(makespan)));
  return fits ? std::optional(std::move(values)) : std::nullopt;
}

Schedule Project::schedule_of(const Values& values) const {
  Schedule schedule;
  schedule.makespan = problem->objective->subject.in(values);
  for (const Activity& activity : activities) {
    const auto mode =
        std::ranges::find_if(activity.modes, [&](const Mode& x) { return x.chosen.in(values); });
    schedule.starts.push_back(values[activity.start]);
    schedule.modes.push_back(static_cast<int>(mode - activity.modes.begin()));
  }
  return schedule;
}

} // namespace csl
