#include "sweep/network.hpp"

namespace csl::sweep {
namespace {

using schedule::kMode;
using schedule::kPicks;

constexpr int kMostWaysOfTask = 64;
// The lag of an arc that binds nothing, but that a list must respect.
constexpr Value kOrderOnly = -4 * kMaxValue;

} // namespace

void Network::read(schedule::State& state, const TimeRules& rules) {
  const schedule::Model& model = *(model_ = &state.model);
  decisions_ = state.assignment.decisions();
  has_setups_ = model.has_setups();
  ways.clear(), uses_.clear(), way_decisions_.clear(), first_extras_.clear();
  first_ways.assign(1, 0);
  first_ring_ = model.size;
  ops_.resize(model.size);
  for (const int task : state.sequence.list()) {
    ops_[task] = count(first_extras_);
    read_ways(state, task);
    first_ways.push_back(count(ways));
    first_extras_.push_back(first_ring_);
    first_ring_ += std::max(0, model.tasks[task].most_machines - 1);
  }
  has_choices = count(ways) > model.size;
  is_plain = !has_choices && !has_setups_ && std::ranges::none_of(ways, [](const Way& x) {
    return x.uses > 1 || x.breaks[kForward];
  });
  operations.assign(model.size + 1, {});
  operations.back().reach[kForward] = operations.back().reach[kBackward] = kOrderOnly;
  operations.back().waiting = -1;
  places.assign(first_ring_ + model.resources.size(), {});
  for (int machine = 0; machine < count(model.resources); ++machine)
    places[ring_of(machine)] = {{ring_of(machine), ring_of(machine)}, none(), machine, 0};
  for (int op = 0; op < model.size; ++op) {
    set_way(op, first_ways[op]);
    for (int use = 0; use < operations[op].uses; ++use)
      link(kBackward, place_of(op, use), ring_of(places[place_of(op, use)].machine));
  }
  read_arcs(state, rules);
  effort += 4 * model.size + count(ways);
}

// The first is the one that the task has now.
void Network::read_ways(schedule::State& state, int task) {
  schedule::Assignment& assignment = state.assignment;
  add_way(assignment, task);
  const schedule::TaskFacts& facts = model_->tasks[task];
  const auto is_free = [&] {
    const schedule::Needs& needs = assignment[task];
    return needs.is_present && needs.events.empty() && needs.overload == 0;
  };
  if ((facts.choices.size() < 2 && !facts.has_picks) || !is_free() ||
      !state.expressions.choice_leaves(task).empty())
    return;
  const std::vector<schedule::Claim> claims = assignment[task].claims;
  int left = kMostWaysOfTask;
  for (const int mode : facts.choices) {
    if (mode == model_->absent(task)) continue;
    const std::vector<schedule::Demand>& demands =
        model_->structure.tasks[task].modes[mode].demands;
    // The digits of the count are the picks, until it overflows them.
    for (int counted = 0; left > 0; ++counted, --left) {
      int digits = counted;
      assignment.set(model_->decision(task, kMode), mode);
      for (int i = 0; i < count(demands); digits /= count(demands[i++].options))
        assignment.set(model_->decision(task, kPicks + i), digits % count(demands[i].options));
      assignment.refresh(task);
      if (digits == 0 && is_free() && assignment[task].claims == claims) add_way(assignment, task);
      assignment.undo();
      if (digits > 0) break;
    }
  }
}

void Network::add_way(const schedule::Assignment& assignment, int task) {
  const schedule::Needs& needs = assignment[task];
  ways.push_back({needs.work,
                  {needs.breaks, mirrored(needs.breaks)},
                  count(uses_),
                  count(needs.machines),
                  count(way_decisions_),
                  model_->structure.tasks[task].pauses});
  uses_.insert(uses_.end(), needs.machines.begin(), needs.machines.end());
  const auto own = assignment.decisions().begin() + model_->decision(task, kMode);
  way_decisions_.insert(way_decisions_.end(), own, own + model_->decisions_of(task));
}

const Breaks* Network::mirrored(const Breaks* breaks) {
  if (!breaks) return nullptr;
  const auto [known, is_new] = mirrors_.try_emplace(breaks);
  Value total = 0;
  for (auto x = breaks->rbegin(); is_new && x != breaks->rend(); total += x->end - x->start, ++x)
    known->second.push_back({model_->horizon - x->end, model_->horizon - x->start, total});
  return &known->second;
}

void Network::read_arcs(const schedule::State& state, const TimeRules& rules) {
  using schedule::is_end, schedule::task_of;
  const auto length = [&](int task) { return state.timing.end(task) - state.timing.start(task); };
  std::vector<std::vector<Link>> lists[2];
  for (auto& list : lists) list.resize(model_->size);
  const auto add = [&](const schedule::Arc& arc) {
    const int from = task_of(arc.origin), to = task_of(arc.to);
    const Value lag =
        arc.lag - (is_end(arc.origin) ? 0 : length(from)) - (is_end(arc.to) ? length(to) : 0);
    const bool binds = is_present(from) && is_present(to);
    lists[kForward][ops_[to]].push_back({ops_[from], binds ? lag : kOrderOnly});
    lists[kBackward][ops_[from]].push_back({ops_[to], binds ? lag : kOrderOnly});
  };
  for (int task = 0; task < model_->size; ++task)
    std::ranges::for_each(model_->precedences.into[task], add);

  is_held_.assign(model_->size, false);
  loose.clear();
  for (const schedule::Arc& arc : model_->precedences.loose)
    if (!is_end(arc.to) && is_present(task_of(arc.origin)) && is_present(task_of(arc.to)))
      loose.push_back(arc);
  first_ruled = count(loose);
  for (const schedule::Arc& arc : rules.arcs) {
    const int from = task_of(arc.origin), to = task_of(arc.to);
    is_held_[to] = true;
    // A link would also keep the two in this order, which only a gap asks for.
    if (arc.lag >= 0 && ops_[from] < ops_[to])
      add(arc);
    else if (from != to)
      loose.push_back(arc);
  }
  for (const Side side : {kForward, kBackward}) links[side] = schedule::Rows(lists[side]);

  for (Values& list : floors) list.assign(model_->size, 0);
  for (int task = 0; task < model_->size; ++task) {
    const auto rewards_waiting = [](const schedule::Hinge& x) { return !x.is_regular(); };
    const bool waits = std::ranges::any_of(model_->hinges[task], rewards_waiting);
    floors[kForward][ops_[task]] =
        waits && is_present(task) ? state.assignment[task].release : model_->tasks[task].release;
    is_held_[task] = is_held_[task] || waits;
  }
  for (const auto [point, time] : rules.releases) {
    Value& floor = floors[kForward][op_at(point)];
    floor = std::max(floor, time - (is_end(point) ? length(task_of(point)) : 0));
    is_held_[task_of(point)] = true;
  }
}

void Network::unlink(int place) {
  const auto [before, after] = places[place].neighbour;
  places[before].neighbour[kBackward] = after;
  places[after].neighbour[kForward] = before;
}

void Network::link(Side side, int place, int after) {
  const int next = std::exchange(places[after].neighbour[opposite(side)], place);
  places[place].neighbour[side] = after;
  places[place].neighbour[opposite(side)] = next;
  places[next].neighbour[side] = place;
}

void Network::set_way(int op, int number) {
  const Way& way = ways[number];
  Operation& operation = operations[op];
  operation.way = number, operation.work = way.work, operation.uses = way.uses;
  operation.has_breaks = way.breaks[kForward] != nullptr;
  for (int use = 0; const auto [machine, row] : uses_of(way))
    places[place_of(op, use++)] = {{}, op, machine, row};
}

schedule::Plan Network::plan_of(const Values& ends, const std::vector<int>& chosen) const {
  Values decisions = decisions_;
  std::vector<double> keys;
  for (int task = 0; task < model_->size; ++task) {
    const Way& way = ways[chosen[ops_[task]]];
    const Value start =
        model_->horizon - end_from<kBackward>(way, model_->horizon - ends[ops_[task]]);
    Value* own = &decisions[model_->decision(task, kMode)];
    std::copy_n(&way_decisions_[way.first_decision], model_->decisions_of(task), own);
    own[schedule::kWait] = is_held_[task] && model_->tasks[task].may_wait ? start : 0;
    keys.push_back(static_cast<double>(start));
  }
  return {model_->precedences.list_by(keys), std::move(decisions)};
}

} // namespace csl::sweep
