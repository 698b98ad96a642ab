#include "planning/plan_moves.hpp"

#include <set>
#include <utility>

namespace csl::planning {
namespace {

template <class Items> bool has(const Items& items, int item) {
  return std::ranges::find(items, item) != items.end();
}

} // namespace

PlanMoves::PlanMoves(const TimedTask& timed, PlanRepair& repair, Random& random)
    : timed_(timed), task_(timed.task), repair_(repair), random_(random), needs_(repair.reads),
      goal_facts_(facts_under(task_, task_.goal)) {
  for (const Timing& timing : timed.timings) has_resources_ |= !timing.modes[0].empty();
  classify();
}

void PlanMoves::classify() {
  const int variables = count(task_.initial);
  std::vector<std::set<int>> given(variables);
  std::vector<char> is_goal(variables), is_only_read(variables), is_needed(task_.facts());
  for (const int fact : goal_facts_) is_goal[task_.variable_of[fact]] = is_needed[fact] = true;
  for (int op = 0; op < count(task_.operators); ++op) {
    std::vector<int> written;
    for (const Effect& effect : task_.operators[op].effects) {
      written.push_back(task_.variable_of[effect.fact]);
      given[written.back()].insert(effect.fact);
    }
    for (const int fact : needs_[op]) {
      is_needed[fact] = true;
      is_only_read[task_.variable_of[fact]] |= !has(written, task_.variable_of[fact]);
    }
  }
  for (int variable = 0; variable < variables; ++variable) {
    is_one_way_.push_back(count(given[variable]) == 1);
    is_firm_.push_back(is_one_way_.back() || (is_goal[variable] && !is_only_read[variable]));
  }
  const auto rank = [&](const Effect& effect) {
    const int variable = task_.variable_of[effect.fact];
    return std::array<int, 5>{effect.conditions.empty(), is_needed[effect.fact], is_firm_[variable],
                              is_only_read[variable], is_goal[variable]};
  };
  for (const Operator& op : task_.operators)
    aims_.push_back(std::ranges::max(op.effects, {}, rank).fact);
}

Wish PlanMoves::wish_for(Choice choice) const {
  const int variable = task_.variable_of[aims_[choice.op]];
  return {choice, aims_[choice.op], is_firm_[variable] || variable == also_firm_};
}

void PlanMoves::list_wishes(const std::vector<Choice>& plan) {
  const int size = count(plan);
  also_firm_ = random_.chance(0.2) ? task_.variable_of[aims_[random_.pick(plan).op]] : -1;
  old_.clear();
  for (const Choice& choice : plan) old_.push_back(wish_for(choice));
  served_.resize(size);
  std::vector<int> next_served(task_.initial.size(), size); // by whatever next reads a variable
  for (int i = size - 1; i >= 0; --i) {
    served_[i] = old_[i].is_firm ? i : size;
    for (const Effect& effect : task_.operators[plan[i].op].effects)
      served_[i] = std::min(served_[i], next_served[task_.variable_of[effect.fact]]);
    for (const int fact : needs_[plan[i].op]) {
      int& next = next_served[task_.variable_of[fact]];
      next = std::min(next, served_[i]);
    }
  }
  is_dropped_.assign(size, false);
  inserted_.clear();
}

int PlanMoves::pick(const std::vector<int>& urgent, bool wants_firm) {
  const int position =
      !urgent.empty() && random_.chance(0.5) ? random_.pick(urgent) : random_.below(count(old_));
  return wants_firm && served_[position] < count(old_) ? served_[position] : position;
}

int PlanMoves::place_near(int position) {
  const int distance = random_.distance(count(old_));
  return std::clamp(random_.chance(0.5) ? position - distance : position + 1 + distance, 0,
                    count(old_));
}

// With the loose steps that serve it.
void PlanMoves::drop(int position) {
  is_dropped_[position] = true;
  for (int i = 0; i < count(old_); ++i)
    if (served_[i] == served_[position] && (old_[position].is_firm || !old_[i].is_firm))
      is_dropped_[i] = true;
}

void PlanMoves::insert(Wish wish, int position) { inserted_.emplace_back(position, wish); }

// A firm wish that is put in goes ahead of the loose steps that serve later ones.
void PlanMoves::finish() {
  const int size = count(old_);
  const bool goes_ahead = random_.chance(0.8);
  std::vector<std::pair<int, int>> order; // twice the position, and which wish
  for (int i = 0; i < size; ++i) {
    int position = i;
    for (const auto& [at, wish] : inserted_)
      if (goes_ahead && wish.is_firm && at <= served_[i]) position = std::max(position, at);
    if (!is_dropped_[i]) order.emplace_back(2 * position + 1, i);
  }
  for (int i = 0; i < count(inserted_); ++i) order.emplace_back(2 * inserted_[i].first, size + i);
  std::ranges::sort(order);
  wishes_.clear();
  std::vector<int> places(inserted_.size());
  for (const auto& [key, which] : order) {
    if (which >= size) places[which - size] = count(wishes_);
    wishes_.push_back(which < size ? old_[which] : inserted_[which - size].second);
    if (int& follows = wishes_.back().follows; follows >= 0) follows = places[follows];
  }
}

// Drops the steps that serve only the goals on these variables.
void PlanMoves::drop_unneeded(const std::vector<int>& variables) {
  std::vector<char> is_needed(task_.facts());
  for (const int fact : goal_facts_) is_needed[fact] = !has(variables, task_.variable_of[fact]);
  for (int i = count(old_) - 1; i >= 0; --i) {
    if (is_dropped_[i]) continue;
    if (old_[i].is_firm && !is_needed[old_[i].fact]) {
      drop(i);
      continue;
    }
    for (const int fact : needs_[old_[i].choice.op]) is_needed[fact] = true;
  }
}

// Finds a new way to the goal of each variable, and scatters its firm steps over the plan.
void PlanMoves::reroute(const std::vector<int>& variables, int kept, const Values& costs) {
  const int size = count(old_);
  World& world = repair_.world;
  world.reset(task_.initial);
  for (int i = 0; i < kept; ++i) world.apply(old_[i].choice.op);
  const auto is_planned = [&](int fact) {
    for (int i = 0; i < size; ++i)
      if (!is_dropped_[i] && old_[i].fact == fact) return true;
    return false;
  };
  for (const int goal : goal_facts_) {
    const int variable = task_.variable_of[goal];
    if (!has(variables, variable) || !has(task_.goal, goal)) continue;
    std::vector<int> places; // of its old steps, which the new ones may take in turn
    for (int i = size - 1; i >= kept && is_firm_[variable]; --i)
      if (task_.variable_of[old_[i].fact] == variable) places.push_back(i);
    const bool stays = !places.empty() && random_.chance(0.35),
               is_eager = random_.chance(stays ? 0.3 : 0.7);
    int position = kept + random_.below(size + 1 - kept), follows = -1;
    if (stays) position = places.back();
    for (const auto [op, fact] : repair_.route_to(goal, costs)) {
      const int aim = task_.variable_of[aims_[op]];
      if (aim != variable && (!is_one_way_[aim] || is_planned(aims_[op]))) continue;
      if (stays && aim == variable && !places.empty()) position = places.back(), places.pop_back();
      Wish wish{{op}, aims_[op], true, -1, std::exchange(follows, count(inserted_))};
      if (is_eager && random_.chance(0.8))
        wish.eager_from = random_.chance(0.6) ? kept : random_.below(position + 1);
      insert(wish, position);
      if (!stays && random_.chance(0.6))
        position = std::min(size, position + random_.distance(size));
    }
  }
}

void PlanMoves::replan_goals(int first, const Values& costs) {
  std::vector<int> variables;
  const auto goal_after = [&](int position) {
    // Follows what the step gives to a step that serves the goal.
    for (int i = position; i < count(old_); ++i) {
      if (i > position && !has(needs_[old_[i].choice.op], old_[position].fact)) continue;
      const int variable = task_.variable_of[old_[position = i].fact];
      const auto is_own = [&](int fact) { return task_.variable_of[fact] == variable; };
      if (std::ranges::any_of(goal_facts_, is_own)) return variable;
    }
    return task_.variable_of[old_[position].fact];
  };
  variables.push_back(goal_after(first));
  while (random_.chance(0.35))
    variables.push_back(goal_after(std::min(count(old_) - 1, place_near(first))));
  const int kept = random_.chance(0.2) ? random_.below(first + 1) : 0;
  for (int i = kept; i < count(old_); ++i)
    if (has(variables, task_.variable_of[old_[i].fact])) drop(i);
  if (random_.chance(0.8)) drop_unneeded(variables);
  reroute(variables, kept, costs);
}

// Moves a step past others that it shares no variable with, or changes its mode.
void PlanMoves::reorder(int position) {
  Wish wish = old_[position];
  wish.is_firm = false;
  const int modes = count(timed_.timings[wish.choice.op].modes);
  if (modes > 1) wish.choice.mode = random_.chance(0.4) ? kAnyMode : random_.below(modes);
  const auto affects = [&](int op, int other) {
    for (const Effect& effect : task_.operators[op].effects)
      for (const int fact : needs_[other])
        if (task_.variable_of[fact] == task_.variable_of[effect.fact]) return true;
    return false;
  };
  const int wanted = place_near(position), step = wanted > position ? 1 : -1;
  // The steps that it cannot pass come along.
  std::vector<int> moved{position};
  for (int i = position + step; i >= std::min(wanted, position) && i < std::max(wanted, position);
       i += step)
    if (std::ranges::any_of(moved, [&](int j) {
          return affects(old_[i].choice.op, old_[j].choice.op) ||
                 affects(old_[j].choice.op, old_[i].choice.op);
        }))
      moved.push_back(i);
  std::ranges::sort(moved);
  old_[position] = wish;
  for (const int i : moved) {
    is_dropped_[i] = true;
    insert({old_[i].choice, old_[i].fact, false}, wanted);
  }
}

const std::vector<Wish>& PlanMoves::propose(const std::vector<Choice>& plan,
                                            const std::vector<int>& urgent, const Values& costs) {
  list_wishes(plan);
  const int size = count(plan);
  const double kind = random_.fraction();
  if (random_.chance(has_resources_ ? 0.35 : 0.08)) {
    reorder(pick(urgent, false));
  } else if (kind < 0.45) {
    replan_goals(pick(urgent, true), costs);
  } else if (kind < 0.78) {
    int position = pick(urgent, true);
    const int wanted = place_near(position);
    do {
      if (!old_[position].is_firm && position != served_[position] && !inserted_.empty()) continue;
      Wish wish = old_[position];
      wish.is_firm = true;
      drop(position);
      insert(wish, wanted);
    } while (++position < size && random_.chance(0.3));
  } else if (kind < 0.9) {
    do drop(pick(urgent, false));
    while (random_.chance(0.4));
  } else {
    const int first = random_.below(size), last = std::min(size, first + random_.distance(size));
    const bool keeps_firm = random_.chance(0.5);
    for (int i = first; i < last; ++i) is_dropped_[i] = !(keeps_firm && old_[i].is_firm);
  }
  finish();
  return wishes_;
}

} // namespace csl::planning
