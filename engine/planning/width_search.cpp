#include "planning/width_search.hpp"

#include <algorithm>

namespace csl::planning {

WidthSearch::WidthSearch(const Task& task, int most_steps)
    : task_(task), most_steps_(most_steps), space_(task), relaxation_(task) {
  space_.visit(task.initial);
  visits_.push_back({-1, -1, 0, goals_left(), -1, {}});
  queue_.push({1, 0, 0, space_.number_of(task.initial)});
}

std::size_t WidthSearch::bytes() const {
  return table_bytes_ + visits_.size() * (2 * sizeof(Visit) + 100 + 2 * space_.bytes_each());
}

int WidthSearch::goals_left() const {
  const auto is_open = [&](int node) { return !space_.holds({node}); };
  return static_cast<int>(std::ranges::count_if(task_.goal, is_open));
}

bool WidthSearch::run(std::int64_t until) {
  while (plan.empty() && !queue_.empty() && work_ + relaxation_.work < until) {
    const int state = queue_.top()[3];
    queue_.pop();
    expand(state);
  }
  return !plan.empty();
}

bool WidthSearch::aim_anew(Visit& visit, const Nodes& facts) {
  std::vector<int> relaxed;
  if (relaxation_.relaxed_plan(facts, relaxed) == kInfinity) return false;
  Nodes wanted;
  for (const int op : relaxed)
    for (const int need : task_.operators[op].preconditions)
      if (need < task_.facts() && facts[task_.variable_of[need]] != need) wanted.push_back(need);
  deduplicate(wanted);
  wanted.resize(std::min(count(wanted), kMostMilestones));
  visit.milestones = count(milestones_);
  table_bytes_ += sizeof(Nodes) + wanted.size() * sizeof(int);
  milestones_.push_back(std::move(wanted));
  return true;
}

void WidthSearch::expand(int state) {
  const Nodes facts = space_.state_at(state);
  if (visits_[state].milestones < 0 && !aim_anew(visits_[state], facts)) return;
  const Visit from = visits_[state];
  if (from.steps == most_steps_) return;
  space_.visit(facts);
  std::vector<std::pair<int, Nodes>> successors;
  for (const int move : space_.applicable()) successors.emplace_back(move, space_.successor(move));
  work_ += count(task_.operators) / 2;
  Nodes fresh;
  for (const auto& [move, next] : successors) {
    work_ += 2 * count(next) + count(task_.gates);
    const int number = space_.number_of(next);
    if (number < count(visits_)) continue;
    space_.visit(next);
    Visit& visit = visits_.emplace_back(from);
    visit.parent = state, visit.by = move, ++visit.steps, visit.goals_left = goals_left();
    if (!space_.holds(task_.invariants)) continue;
    if (visit.goals_left == 0) {
      for (int at = number; at > 0; at = visits_[at].parent) plan.push_back(visits_[at].by);
      return void(std::ranges::reverse(plan));
    }
    fresh.clear();
    const Nodes& wanted = milestones_[from.milestones];
    for (int variable = 0; variable < count(next); ++variable) {
      if (next[variable] == facts[variable]) continue;
      fresh.push_back(next[variable]);
      const auto place = std::ranges::lower_bound(wanted, next[variable]);
      if (place != wanted.end() && *place == next[variable])
        visit.passed.set(place - wanted.begin());
    }
    if (visit.goals_left < from.goals_left) visit.milestones = -1, visit.passed.reset();
    // All else was seen with the parent, if that was as far along.
    const bool is_level =
        state > 0 && visit.goals_left == from.goals_left && visit.passed == from.passed;
    queue_.push(
        {novelty(visit, next, is_level ? fresh : next), visit.goals_left, visit.steps, number});
  }
}

int WidthSearch::novelty(const Visit& visit, const Nodes& facts, const Nodes& fresh) {
  auto& table = seen_[{visit.goals_left, static_cast<int>(visit.passed.count())}];
  table_bytes_ += table.empty() * task_.facts() * sizeof(table[0]);
  table.resize(task_.facts());
  int least = 3;
  for (const int fact : fresh)
    if (table[fact].empty())
      table[fact].resize(task_.facts()), table_bytes_ += task_.facts() / 8, least = 1;
  for (const int fact : fresh)
    for (const int other : facts)
      if (!table[fact][other])
        table[fact][other] = table[other][fact] = true, least = std::min(least, 2);
  work_ += count(fresh) * count(facts) / 4;
  return least;
}

} // namespace csl::planning
