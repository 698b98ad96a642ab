#include "schedule/timing.hpp"

#include <algorithm>
#include <bit>

#include "propagators/working_time.hpp"

namespace csl::schedule {
namespace {

constexpr int kLeastStride = 6;
constexpr int kMostCheckpoints = 48;
// Scanning pays once more than one in so many of the tasks that it would cover do change.
constexpr double kDenseRatio = 5;
constexpr double kPullReach = 5; // in typical lengths

} // namespace

Timing::Timing(const Model& model, const Expressions& expressions, const Assignment& assignment,
               const Sequence& sequence)
    : model_(model), arcs_(model.precedences), expressions_(expressions), assignment_(assignment),
      sequence_(sequence), times_(2 * model.size + 4, kNever), shortages_(model.size),
      tails_(model.size + 2, kNever), break_hints_(model.size), dirty_(model.size / 64 + 1),
      summaries_(model.size), changes_(model.size + 1), raises_(model.size), is_listed_(model.size),
      returns_(model.size), parts_(model.is_intricate() ? model.size : 1),
      timeline_(model, expressions),
      stride_(std::max(kLeastStride, model.size / kMostCheckpoints)) {
  checkpoints_.assign(model.has_timeline() ? model.size / stride_ + 1 : 1, timeline_);
}

Value Timing::work(int task) const {
  const Needs& needs = assignment_[task];
  if (model_.tasks[task].may_be_split) return needs.work;
  if (!needs.breaks) return end(task) - start(task);
  const WorkingTime clock(*needs.breaks);
  return clock.worked_by(end(task)) - clock.worked_by(start(task));
}

Value Timing::lateness(int task, Value start, Value end) const {
  const TaskFacts& facts = model_.tasks[task];
  return facts.can_be_late ? std::max({Value{0}, start - facts.latest_start, end - facts.deadline})
                           : 0;
}

double Timing::hinge_cost(int task, Value start, Value end) const {
  double cost = 0;
  if (end != kNever)
    for (const Hinge& hinge : model_.hinges[task])
      cost += hinge.cost(is_end(hinge.point) ? end : start);
  return cost;
}

double Timing::pull(int task, Value start, Value end) const {
  double total = 0;
  if (end != kNever)
    for (const Hinge& hinge : model_.hinges[task])
      total += hinge.pull(is_end(hinge.point) ? end : start, kPullReach * model_.typical_length);
  return total;
}

Value Timing::finish() const {
  Value latest = model_.structure.least_finish;
  for (const int task : model_.finishers)
    latest = std::max(latest, end(task) + *model_.structure.tasks[task].margin);
  return latest;
}

void Timing::renew_timeline() {
  checkpoints_[0] = Timeline(model_, expressions_);
  valid_ = 1;
  effort += 20 * checkpoints_[0].size();
}

void Timing::reset() {
  std::ranges::fill(times_, kNever);
  times_[end_of(sequence_.front())] = 0;
  std::ranges::fill(shortages_, 0);
  std::ranges::fill(raises_, Raise{});
  totals_ = {};
  renew_timeline();
  for (int task = 0; task < model_.size; ++task) mark(task), summarise(task);
  model_.has_timeline() ? follow_marks<true>(0, {}) : follow_marks<false>(0, {});
  commit();
  update_tails(model_.size - 1);
}

void Timing::summarise(int task) {
  const Needs& needs = assignment_[task];
  const auto into = arcs_.into[task], out_of = arcs_.out_of[task];
  const TaskFacts& facts = model_.tasks[task];
  const auto hinges = model_.hinges[task];
  const Hinge hinge = hinges.empty() ? Hinge{end_of(task), 1, 0, 0, 0} : hinges[0];
  const bool is_tardiness =
      hinges.size() < 2 && is_end(hinge.point) && hinge.direction > 0 && hinge.jump == 0;
  summaries_[task] = {.release = needs.release,
                      .work = needs.work,
                      .lag = into.empty() ? 0 : into[0].lag,
                      .deadline = facts.can_be_late ? facts.deadline : kMaxValue,
                      .due = hinge.at,
                      .slope = hinge.slope,
                      .origin = into.empty() ? start_of(sequence_.front()) : into[0].origin,
                      .successor = out_of.empty() ? sequence_.front() : task_of(out_of[0].to),
                      .link = sequence_.first_link(task),
                      .is_simple = needs.is_plain && into.size() < 2 && out_of.size() < 2 &&
                                   needs.machines.size() < 2 && is_tardiness &&
                                   facts.deadline <= facts.latest_start + facts.shortest,
                      .is_priced = facts.can_be_late || !hinges.empty() ||
                                   !timeline_.reservoirs.empty() || model_.is_intricate()};
}

bool Timing::update(const Cutoff& cutoff) {
  relief_until_ = sequence_.last_changed();
  for (const int task : sequence_.touched())
    relief_until_ = std::max(relief_until_, sequence_.position(task));
  if (assignment_.has_changed())
    for (const int task : sequence_.touched()) summarise(task);
  has_new_summaries_ = assignment_.has_changed();
  finish_bound_ = cutoff.least_finish;
  int first = last_placed_ = sequence_.first_changed();
  bool is_done = false;
  if (arcs_.loose.empty() && model_.has_timeline()) {
    is_done = scan<true>(first, cutoff);
  } else if (arcs_.loose.empty() && kDenseRatio * recent_changes_ > recent_stretch_) {
    is_done = scan<false>(first, cutoff);
  } else {
    for (const int task : sequence_.touched()) mark(task);
    first = drop_raises(first);
    is_done = model_.has_timeline() ? follow_marks<true>(first, cutoff)
                                    : follow_marks<false>(first, cutoff);
    if (!is_done) std::ranges::fill(dirty_, 0);
  }
  recent_changes_ = 0.999 * recent_changes_ + static_cast<double>(changed_);
  recent_stretch_ = 0.999 * recent_stretch_ + (last_placed_ - first);
  return is_done;
}

inline bool Timing::take_mark(int position) {
  const Word bit = Word{1} << (position & 63);
  const bool was_marked = dirty_[position >> 6] & bit;
  dirty_[position >> 6] &= ~bit;
  return was_marked;
}

inline int Timing::next_marked(int position) const {
  for (int word = position >> 6; word < count(dirty_); ++word)
    if (dirty_[word]) return std::min(model_.size, 64 * word + std::countr_zero(dirty_[word]));
  return model_.size;
}

inline Timing::Placement Timing::placement_of(int task) {
  const Needs& needs = assignment_[task];
  Value start = needs.release;
  for (const Arc& arc : arcs_.into[task]) start = std::max(start, times_[arc.origin] + arc.lag);
  if (needs.is_intricate) return fit_intricate(task, start);
  for (const Link& link : sequence_.links_of(task))
    start = std::max(start, end(link.previous_task) + link.setup);
  if (needs.is_plain) return {start, start + needs.work, 0};
  return needs.is_present ? fit(task, start, 0) : Placement{kNever, kNever, 0};
}

// Brings the totals up to date with a task's new times.
inline void Timing::reprice(int task, Value old_start, Value old_end, Value shortage) {
  totals_.lateness += lateness(task) - lateness(task, old_start, old_end);
  totals_.hinges += hinge_cost(task) - hinge_cost(task, old_start, old_end);
  if (model_.has_jumps) totals_.pulls += pull(task) - pull(task, old_start, old_end);
  if (shortage == shortages_[task]) return;
  old_shortages_.emplace_back(task, shortages_[task]);
  totals_.shortage += shortage - std::exchange(shortages_[task], shortage);
}

// Places every task from a position on, until none is left that a change could reach. Where most
// of them move, this is several times as fast as following the changes.
template <bool kHasTimeline> bool Timing::scan(int first, const Cutoff& cutoff) {
  const int size = model_.size, last_changed = sequence_.last_changed();
  const int* const list = sequence_.list().data();
  Value* const times = times_.data();
  Change* change = changes_.data();
  first_placed_ = first;
  if (kHasTimeline && first < size) rewind_timeline(first);
  int reach = kHasTimeline && assignment_.has_changed() ? size - 1 : relief_until_;
  int relief = kHasTimeline ? size : relief_until_, position = first, others = 0;
  // These add up what changes, apart from what `reprice` puts into the totals.
  Value ends = 0, lateness = 0, finish = finish_bound_;
  double hinges = 0;
  const auto is_hopeless = [&] {
    const double spent = totals_.hinges + hinges +
                         cutoff.lateness_weight * static_cast<double>(totals_.lateness + lateness);
    return cutoff.finish_weight * static_cast<double>(finish) + (position > relief ? spent : 0) >
           cutoff.allowance;
  };
  for (; position <= reach && (position % 8 != 0 || !is_hopeless()); ++position) {
    const int task = list[position];
    const Summary& summary = summaries_[task];
    const Value old_start = times[start_of(task)], old_end = times[end_of(task)];
    Value start = 0, end = 0;
    int next = 0;
    bool has_new_parts = false;
    if (!kHasTimeline && summary.is_simple) {
      const Link& link = sequence_.link(summary.link);
      start = std::max(std::max(summary.release, times[summary.origin] + summary.lag),
                       times[end_of(link.previous_task)] + link.setup);
      times[start_of(task)] = start;
      times[end_of(task)] = end = start + summary.work;
      const int follower = sequence_.position(link.next_task);
      next = std::max(sequence_.position(summary.successor), follower & -int{follower < size});
      lateness += std::max(end, summary.deadline) - std::max(old_end, summary.deadline);
      hinges += summary.slope * (std::max(summary.due, static_cast<double>(end)) -
                                 std::max(summary.due, static_cast<double>(old_end)));
    } else {
      const Placement placed = placement_of(task);
      if (kHasTimeline && assignment_[task].is_on_timeline)
        put_on_timeline(task, placed.start, placed.end);
      has_new_parts = placed.has_new_parts;
      times[start_of(task)] = start = placed.start;
      times[end_of(task)] = end = placed.end;
      if (summary.is_priced) reprice(task, old_start, old_end, placed.shortage);
      next = kHasTimeline ? size - 1 : last_follower(task);
      ++others;
    }
    // Masks take the place of branches that no processor could predict.
    const bool has_moved = (start != old_start) | (end != old_end) | has_new_parts;
    *change = {task, old_start, old_end};
    change += has_moved;
    ends += std::max<Value>(0, end) - std::max<Value>(0, old_end);
    reach = std::max(reach, next & -int{has_moved});
    relief = std::max(relief, next & -int{(start < old_start) | (end < old_end)});
    finish = std::max(finish, (end + tails_[task]) & -Value{position > last_changed});
  }
  changed_ = change - changes_.data();
  totals_.ends += ends, totals_.lateness += lateness, totals_.hinges += hinges;
  last_placed_ = position;
  effort += (position - first) / 4 + others * (kHasTimeline ? 5 : 1) / 2;
  return position > reach;
}

inline int Timing::last_follower(int task) const {
  int last = 0;
  for (const Arc& arc : arcs_.out_of[task])
    last = std::max(last, sequence_.position(task_of(arc.to)));
  for (const Link& link : sequence_.links_of(task))
    last =
        std::max(last, link.next_task == sequence_.back() ? 0 : sequence_.position(link.next_task));
  return last;
}

inline bool Timing::record(int task, const Placement& placement) {
  const Change old{task, start(task), end(task)};
  if (old.start == placement.start && old.end == placement.end &&
      shortages_[task] == placement.shortage && !placement.has_new_parts)
    return false;
  if (changed_ == changes_.size()) changes_.resize(2 * changed_);
  changes_[changed_++] = old;
  times_[start_of(task)] = placement.start;
  times_[end_of(task)] = placement.end;
  totals_.ends += std::max<Value>(0, placement.end) - std::max<Value>(0, old.end);
  if (summaries_[task].is_priced) reprice(task, old.start, old.end, placement.shortage);
  int last = 0;
  const auto wake = [&](int other) {
    const int position = sequence_.position(other);
    mark_position(position);
    if (position < model_.size) last = std::max(last, position);
  };
  for (const Arc& arc : arcs_.out_of[task]) wake(task_of(arc.to));
  for (const Link& link : sequence_.links_of(task)) wake(link.next_task);
  if (placement.end < old.end || placement.start < old.start)
    relief_until_ = std::max(relief_until_, last);
  return true;
}

// Past the last change the old tails still hold, so each task there bounds the finish.
inline bool Timing::is_hopeless(int task, int position, const Cutoff& cutoff) {
  if (position <= sequence_.last_changed()) return false;
  finish_bound_ = std::max(finish_bound_, end(task) + tails_[task]);
  double cost = cutoff.finish_weight * static_cast<double>(finish_bound_);
  if (position >= relief_until_)
    cost += totals_.hinges + cutoff.lateness_weight * static_cast<double>(totals_.lateness);
  return cost > cutoff.allowance;
}

template <bool kHasTimeline>
bool Timing::follow_marks(int first, const std::optional<Cutoff>& cutoff) {
  const std::vector<int>& list = sequence_.list();
  const int size = model_.size;
  const bool has_loose_arcs = !arcs_.loose.empty();
  bool has_moved = !cutoff || !old_raises_.empty() || assignment_.has_changed();
  first_placed_ = first;
  ++pass_;
  has_given_up_ = false;
  if (kHasTimeline && first < size) rewind_timeline(first), relief_until_ = size;
  int position = first;
  while (position < size) {
    if (!kHasTimeline && (position = next_marked(position)) == size) break;
    if (kHasTimeline && !has_moved && position > sequence_.last_changed() &&
        next_marked(position) == size)
      break;
    const int task = list[position];
    if (!take_mark(position) && !assignment_[task].is_on_timeline) {
      ++position;
      continue;
    }
    const Placement placement = placement_of(task);
    if (kHasTimeline && assignment_[task].is_on_timeline)
      put_on_timeline(task, placement.start, placement.end), effort += 3;
    const bool has_changed = record(task, placement);
    has_moved |= has_changed;
    ++effort;
    last_placed_ = position;
    if (cutoff && is_hopeless(task, position, *cutoff)) return false;
    int next = position + 1;
    if (has_loose_arcs) {
      for (const Arc& arc : arcs_.loose_into[task])
        if (const int origin = task_of(arc.origin);
            has_changed && sequence_.position(origin) > position)
          mark(origin);
      next = raise_targets(task, has_changed);
      if (has_given_up_ && cutoff && old_totals_.lag_excess == 0) return false;
      first_placed_ = std::min(first_placed_, next);
      if (kHasTimeline && next <= position) rewind_timeline(next), has_moved = true;
    }
    position = next;
  }
  if (has_given_up_ || totals_.lag_excess > 0) {
    totals_.lag_excess = 0;
    for (const auto [origin, to, lag] : arcs_.loose)
      if (times_[to] != kNever)
        totals_.lag_excess += std::max<Value>(0, times_[origin] + lag - times_[to]);
    effort += count(arcs_.loose) / 4;
  }
  return true;
}

void Timing::update_tails(int last) {
  if (model_.structure.finish_weight == 0) return;
  for (int position = last; position >= 0; --position) {
    const int task = sequence_.list()[position];
    const Needs& needs = assignment_[task];
    Value tail = kNever;
    const auto through = [&](int next) { return tails_[next] + assignment_[next].work; };
    if (needs.is_present) {
      tail = model_.structure.tasks[task].margin.value_or(kNever);
      // An arc from its start says little of what follows its end, unless its length is fixed.
      const Value length =
          needs.breaks || model_.tasks[task].may_be_split ? kMaxValue : needs.most_work;
      for (const auto [origin, to, lag] : arcs_.out_of[task])
        tail = std::max(tail, through(task_of(to)) + lag - (is_end(origin) ? 0 : length));
      for (const Link& link : sequence_.links_of(task))
        if (const Link& next = sequence_.link(link.next);
            next.task != sequence_.back() &&
            model_.structure.resources[link.machine].sharing == Sharing::kNone)
          tail = std::max(tail, through(next.task) + next.setup);
    }
    tails_[task] = tail;
  }
  effort += last / 2;
}

void Timing::commit() {
  changed_ = 0;
  old_shortages_.clear();
  replaced_parts_ = 0;
  has_new_summaries_ = false;
  old_raises_.clear();
  old_totals_ = totals_;
  std::erase_if(raised_, [&](int task) { return !(is_listed_[task] = raises_[task].by >= 0); });
  valid_ = std::min(valid_, first_placed_ / stride_ + 1);
  update_tails(sequence_.last_changed());
}

void Timing::undo() {
  while (changed_ > 0) {
    const auto [task, start, end] = changes_[--changed_];
    times_[start_of(task)] = start;
    times_[end_of(task)] = end;
  }
  for (; !old_shortages_.empty(); old_shortages_.pop_back())
    shortages_[old_shortages_.back().first] = old_shortages_.back().second;
  while (replaced_parts_ > 0) {
    auto& [task, old] = old_parts_[--replaced_parts_];
    std::swap(parts_[task], old);
  }
  for (; !old_raises_.empty(); old_raises_.pop_back())
    raises_[old_raises_.back().first] = old_raises_.back().second;
  if (std::exchange(has_new_summaries_, false))
    for (const int task : sequence_.touched()) summarise(task);
  totals_ = old_totals_;
}

} // namespace csl::schedule
