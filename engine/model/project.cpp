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

schedule::Plan Project::plan_of(const Schedule& schedule, Values rest, const Values& times) const {
  std::vector<double> keys;
  for (int task = 0; task < model->size; ++task)
    keys.push_back(static_cast<double>(times[schedule::start_of(task)]));
  for (int i = 0; i < count(activities); ++i) {
    const auto& [task, modes, links, margin] = activities[i];
    keys[task] = static_cast<double>(schedule.starts[i]);
    // Picks that the project leaves out are better left as they are.
    const Values& decisions = modes[schedule.modes[i]].decisions;
    std::copy_n(decisions.begin(), modes.size() > 1 ? count(decisions) : int{schedule::kPicks},
                rest.begin() + model->decision(task, schedule::kMode));
  }
  return {model->precedences.list_by(keys), std::move(rest)};
}

Schedule Project::schedule_of(const Values& solution) const {
  const Values decisions = model->plan_of(solution).decisions;
  Schedule schedule;
  for (const Activity& activity : activities) {
    const Value* own = &decisions[model->decision(activity.task, schedule::kMode)];
    const auto unlikeness = [&](const Mode& mode) {
      int differences = mode.decisions[schedule::kMode] == own[schedule::kMode] ? 0 : 1000;
      for (int i = schedule::kPicks; i < count(mode.decisions); ++i)
        differences += mode.decisions[i] != own[i];
      return differences;
    };
    const auto mode = std::ranges::min_element(activity.modes, {}, unlikeness);
    schedule.starts.push_back(model->structure.tasks[activity.task].start.in(solution));
    schedule.modes.push_back(static_cast<int>(mode - activity.modes.begin()));
  }
  return schedule;
}

} // namespace csl
