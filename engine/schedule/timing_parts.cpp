// How the timing places a task that joins a batch, needs changeover work, or is split into pieces.
#include "propagators/working_time.hpp"
#include "schedule/timing.hpp"

namespace csl::schedule {

// A task joins the batch before it if it can run just as that does. So it is the first task of a
// batch that decides, by its wait and its stretch, who can join.
Timing::Placement Timing::fit_intricate(int task, Value ready) {
  const auto links = sequence_.links_of(task);
  const auto batch = std::ranges::find_if(links, [&](const Link& link) {
    return model_.structure.resources[link.machine].sharing == Sharing::kBatches &&
           link.previous_task != sequence_.front() && ready <= start(link.previous_task) &&
           sequence_.link(link.previous).setup_row == link.setup_row;
  });
  std::optional<Placement> placed;
  if (batch != links.end()) {
    const Value first = start(batch->previous_task), last = end(batch->previous_task);
    placed = fit_changeovers(task, first, last, &*batch);
    if (placed->start != first || placed->end != last) placed.reset();
  }
  if (!placed) placed = fit_changeovers(task, ready, 0, nullptr);
  effort += 2;
  if (new_parts_ == parts_[task]) return *placed;
  if (replaced_parts_ == count(old_parts_)) old_parts_.emplace_back();
  auto& [owner, old] = old_parts_[replaced_parts_++];
  owner = task;
  std::swap(old, parts_[task]);
  std::swap(parts_[task], new_parts_);
  placed->has_new_parts = true;
  return *placed;
}

// When all of the run of one family before the link has ended.
Value Timing::free_after(const Link& link) const {
  const Link* earlier = &sequence_.link(link.previous);
  Value free = end(earlier->task);
  if (model_.structure.resources[link.machine].sharing != Sharing::kOneFamily) return free;
  for (const int row = earlier->setup_row;
       earlier->task != sequence_.front() && earlier->setup_row == row;
       earlier = &sequence_.link(earlier->previous))
    free = std::max(free, end(earlier->task)), ++effort;
  return free;
}

// A changeover is done as early as it can be, unless it is attached. Several are done in turn, as
// they may need the same helper.
Timing::Placement Timing::fit_changeovers(int task, Value start, Value least_end,
                                          const Link* joined) {
  new_parts_.clear();
  const auto slot = [&](Part work, Value from) {
    const ResourceUse& use = model_.resources[work.machine];
    const Value length = work.end - work.start;
    from =
        timeline_.first_fit(use.work_claims, use.work_breaks, std::max(from, work.start), length);
    effort += 3;
    return Part{from, from + length, work.machine};
  };
  Value helped_until = 0, shortage = 0;
  bool has_attached = false;
  for (const Link& link : sequence_.links_of(task)) {
    const Resource& resource = model_.structure.resources[link.machine];
    if (&link == joined) continue;
    if (resource.sharing == Sharing::kOneFamily &&
        sequence_.link(link.previous).setup_row == link.setup_row) {
      start = std::max(start, this->start(link.previous_task));
      continue;
    }
    const Value free = free_after(link);
    start = std::max(start, free + link.setup);
    if (!resource.is_work || link.setup == 0) continue;
    const Value floor = std::max(free, model_.structure.tasks[task].changeover_floor);
    const bool is_helped = !model_.resources[link.machine].work_claims.empty();
    const Part work = slot({floor, floor + link.setup, link.machine}, is_helped ? helped_until : 0);
    new_parts_.push_back(work);
    start = std::max(start, work.end);
    if (is_helped) helped_until = work.end;
    has_attached |= resource.is_attached;
    shortage += model_.resources[link.machine].lacks_helpers;
  }
  while (true) {
    Placement placed = fit(task, start, least_end);
    start = placed.start;
    for (int i = 0; has_attached && i < count(new_parts_); ++i)
      if (Part& work = new_parts_[i]; model_.structure.resources[work.machine].is_attached) {
        work = slot(work, placed.start - (work.end - work.start));
        start = std::max(start, work.end);
      }
    placed.shortage += shortage;
    if (start == placed.start) return placed;
  }
}

// The task takes each gap in turn, as far as the rest can still be cut into pieces of its lengths.
// Returns its end, and moves `start` to that of its first piece.
Value Timing::pour(int task, Value& start, Value& shortage) {
  const Needs& needs = assignment_[task];
  const auto& [least, most, in_units, slots] = *model_.structure.tasks[task].split;
  new_parts_.clear();
  Value time = start, left = needs.work;
  for (Value pieces = count(slots); left > 0; time = new_parts_.back().end + 1) {
    const Value later = std::clamp<Value>((left - least) / least, 0, std::max<Value>(0, --pieces));
    const Value most_rest = later > left / most ? left : later * most;
    const Value shortest = left - std::clamp<Value>(left - least, 0, most_rest);
    time = timeline_.first_fit(needs.claims, needs.breaks, time, shortest);
    Value length = std::max(shortest, std::min(left, most));
    for (const auto [profile, amounts] : needs.claims)
      length = timeline_.profiles[profile].room_from(time, length, amounts);
    if (needs.breaks)
      if (const auto next = std::ranges::upper_bound(*needs.breaks, time, {}, &Break::start);
          next != needs.breaks->end())
        length = std::min(length, next->start - time);
    const Value rest = std::max(left - length, (left - length + most - 1) / most * least);
    length = std::max(shortest, left - rest);
    shortage += std::max<Value>({0, least - length, length - most});
    new_parts_.push_back({time, time + length});
    left -= length;
    effort += 4;
  }
  if (new_parts_.empty()) return start;
  start = new_parts_[0].start;
  return new_parts_.back().end;
}

} // namespace csl::schedule
