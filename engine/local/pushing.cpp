// How a change spreads: tasks are pushed later to make room, and pulled earlier to fill it.
#include "local/state.hpp"

namespace csl::local {
namespace {

// A task that is pushed more often than this by one insertion is taken to be on a cycle.
constexpr int kMostVisits = 5;
// More tasks than this are not pulled as one.
constexpr int kLargestGroup = 100;

} // namespace

void State::Queue::add(int task, Value time) {
  if (std::exchange(is_queued_[task], true)) return;
  heap_.emplace_back(time, task);
  std::ranges::push_heap(heap_, std::greater());
}

int State::Queue::take() {
  std::ranges::pop_heap(heap_, std::greater());
  const int task = heap_.back().second;
  heap_.pop_back();
  is_queued_[task] = false;
  return task;
}

void State::Queue::clear() {
  for (const auto& [time, task] : heap_) is_queued_[task] = false;
  heap_.clear();
}

// Those that will have to move anyway must not keep the task off the profiles.
void State::lift_followers(int task, Value end) {
  const auto lift_one = [&](int other) {
    if (!bookings_[other].is_on_profiles) return;
    lift(other);
    pushed_.add(other, start(other));
  };
  for (int i = 0; const Hold& hold : way(task)->machines) {
    const std::vector<Stop>& all = stops(hold.resource);
    const int next = position(task, i++) + 1;
    if (next < count(all) && model.structure.resources[hold.resource].is_work)
      lift_one(all[next].task);
    for (int at = next; at < count(all) && start(all[at].task) < end; ++at) lift_one(all[at].task);
  }
  for (const Arc& arc : model.precedences.out_of[task])
    if (is_end(arc.origin) && times_[arc.to] < end + arc.lag) lift_one(task_of(arc.to));
}

void State::queue_pushed(int task) {
  const auto queue = [&](int other) {
    if (is_present(other)) pushed_.add(other, start(other));
  };
  for (const auto& arcs : {model.precedences.out_of[task], model.precedences.loose_out_of[task]})
    for (const auto [origin, to, lag] : arcs)
      if (times_[origin] + lag > times_[to]) queue(task_of(to));
  if (model.has_working_rules)
    for (const schedule::WorkingArc& arc : model.working_out_of[task])
      if (model.earliest_by(arc, times_[arc.origin]) > times_[arc.to]) queue(task_of(arc.to));
  const auto differs = [&](int other) {
    return start(other) != start(task) || end(other) != end(task);
  };
  for (int i = 0; const Hold& hold : way(task)->machines) {
    const schedule::Resource& resource = model.structure.resources[hold.resource];
    const std::vector<Stop>& all = stops(hold.resource);
    int at = position(task, i++);
    if (all[at].joins && differs(all[at - 1].task)) queue(all[at - 1].task);
    if (++at == count(all)) continue;
    if (all[at].joins) {
      if (differs(all[at].task)) queue(all[at].task);
    } else if (analysis.resources[hold.resource].is_intricate) {
      queue(all[at].task);
      while (resource.sharing == Sharing::kOneFamily && at < count(all) && all[at].row == hold.row)
        ++at;
      if (at < count(all)) queue(all[at].task);
    } else if (end(task) + all[at].setup > start(all[at].task)) {
      queue(all[at].task);
    }
  }
}

bool State::push(int most_pushed) {
  ++pushes_;
  while (!pushed_.is_empty()) {
    const int task = pushed_.take();
    if (!is_present(task)) continue;
    const Window old{start(task), end(task)};
    if (most_pushed > 0 && !way(task)->is_plain) {
      const Request request = request_for(task, old.start, 0);
      if (request.start > old.start || request.least_end > old.end)
        lift_followers(task, std::max(request.least_end, request.start + request.work));
    }
    if (!place(task, old.start, old.end)) return false;
    if (start(task) == old.start && end(task) == old.end) continue;
    auto& [push, visits] = visits_[task];
    if (std::exchange(push, pushes_) != pushes_) visits = 0;
    if (++visits > kMostVisits || (!fluid[task] && --most_pushed < 0)) return false;
    queue_pushed(task);
  }
  return true;
}

bool State::settle() { return push(model.size); }

// Lists those that the task held back at its old times. One that is not plain may have been held
// back without touching it.
void State::queue_pulled(int task, Window old) {
  const auto queue = [&](int other, Value bound) {
    if (is_present(other) && (bound >= start(other) || !way(other)->is_plain))
      pulled_.add(other, start(other));
  };
  for (const auto [origin, to, lag] : model.precedences.out_of[task])
    queue(task_of(to), (is_end(origin) ? old.end : old.start) + lag);
  if (model.has_working_rules)
    for (const schedule::WorkingArc& arc : model.working_out_of[task])
      queue(task_of(arc.to), kInfinity);
  for (const auto [origin, to, lag] : model.precedences.loose_out_of[task])
    if (model.precedences.cycle_of[task_of(to)] != model.precedences.cycle_of[task])
      queue(task_of(to), kInfinity);
  for (int i = 0; const Hold& hold : way(task)->machines) {
    const std::vector<Stop>& all = stops(hold.resource);
    const int at = position(task, i++);
    if (all[at].joins && !is_present(all[at - 1].task)) continue;
    if (all[at].joins) queue(all[at - 1].task, kInfinity);
    if (at + 1 < count(all)) queue(all[at + 1].task, old.end + all[at + 1].setup);
  }
}

Value State::earliest_by_stocks(int task) {
  Value least = 0;
  for (const auto [limit, amount, is_at_end, is_refill] : way(task)->events) {
    if (!model.is_timed[limit] || analysis.follows_machine[limit / 2]) continue;
    if (is_refill) return start(task);
    if (amount <= 0) continue;
    const Value time = is_at_end ? end(task) : start(task);
    least = std::max(least, stocks.earliest(limit, time, amount) - (is_at_end ? work_of(task) : 0));
  }
  return std::min(least, start(task));
}

void State::pull_task(int task) {
  const Way& own = *way(task);
  const Window old{start(task), end(task)};
  Request request = request_for(task, earliest_by_stocks(task), 0);
  if (own.may_close && !own.is_paced)
    end_of_work(task, own, request.start, request.least_end, request.work);
  own_effort += 4;
  const bool may_shorten = request.least_end < old.end && own.work < own.most_work;
  if (request.start >= old.start && !may_shorten) return;
  const schedule::TaskFacts& facts = model.tasks[task];
  const bool may_cost = facts.may_wait || facts.may_stretch;
  const Mark before = mark();
  const double cost = may_cost ? partial_cost(false) : 0;
  if (place(task, request.start, 0) && start(task) <= old.start && end(task) < old.end &&
      (!may_cost || partial_cost(false) <= cost))
    queue_pulled(task, old);
  else
    undo_to(before);
}

// Tasks that hold each other in place, by a cycle of arcs or as a batch, are timed again from
// nothing. Returns false if the task is in no such group.
bool State::pull_group(int task) {
  group_.assign(1, task);
  const auto include = [&](int other) {
    if (is_present(other) && std::ranges::find(group_, other) == group_.end())
      group_.push_back(other);
  };
  for (int member = 0, cycle = -1; member < count(group_); ++member) {
    const int own = group_[member];
    if (std::exchange(cycle, model.precedences.cycle_of[own]) != model.precedences.cycle_of[own]) {
      if (count(analysis.cycles[cycle]) + count(group_) > kLargestGroup) return true;
      for (const int other : analysis.cycles[cycle]) include(other);
    }
    for (int i = 0; way(own)->is_intricate && i < count(way(own)->machines); ++i) {
      const std::vector<Stop>& all = stops(way(own)->machines[i].resource);
      const int at = position(own, i);
      if (all[at].joins) include(all[at - 1].task);
      if (at + 1 < count(all) && all[at + 1].joins) include(all[at + 1].task);
    }
  }
  if (group_.size() == 1) return false;
  std::ranges::sort(group_, {}, [&](int x) { return std::pair(start(x), analysis.tasks[x].rank); });
  const Mark before = mark();
  const double cost = partial_cost(false);
  old_group_.clear();
  Values floors;
  for (const int member : group_)
    old_group_.push_back({start(member), end(member)}),
        floors.push_back(earliest_by_stocks(member));
  for (const int member : group_) lift(member), set_times(member, {kNever, kNever});
  bool is_earlier = true;
  // Those that are placed again may be pushed back up, but no others.
  for (const int member : group_) fluid[member] = true;
  for (int i = 0; is_earlier && i < count(group_); ++i)
    is_earlier = place(group_[i], floors[i], 0) && (queue_pushed(group_[i]), push(0));
  for (const int member : group_) fluid[member] = false;
  for (int i = 0; is_earlier && i < count(group_); ++i)
    is_earlier = end(group_[i]) <= old_group_[i].end && start(group_[i]) <= old_group_[i].start;
  if (!is_earlier || end(group_.back()) == old_group_.back().end || partial_cost(false) > cost) {
    undo_to(before);
    return true;
  }
  for (int i = 0; i < count(group_); ++i)
    if (end(group_[i]) < old_group_[i].end) queue_pulled(group_[i], old_group_[i]);
  return true;
}

void State::pull(int most_pulled) {
  // A group is tried once for each of its tasks in the queue, unless it has just been tried.
  group_.clear();
  for (; most_pulled > 0 && !pulled_.is_empty(); --most_pulled) {
    const int task = pulled_.take();
    if (!is_present(task)) continue;
    const bool may_be_grouped =
        way(task)->is_intricate || analysis.cycles[model.precedences.cycle_of[task]].size() > 1;
    if (may_be_grouped && group_.size() > 1 && std::ranges::find(group_, task) != group_.end())
      continue;
    if (may_be_grouped && pull_group(task))
      most_pulled -= count(group_);
    else
      pull_task(task);
  }
  pulled_.clear();
}

void State::pull_all() {
  for (int task = 0; task < model.size; ++task)
    if (is_present(task)) pulled_.add(task, start(task));
  own_effort += 5 * model.size;
  pull(3 * model.size);
}

} // namespace csl::local
