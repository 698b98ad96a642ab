#include "propagators/timetable.hpp"

#include <numeric>

#include "propagators/sorting.hpp"

namespace csl {
namespace {

// A task crosses a segment this many times its size in one step, not point by point.
constexpr Value kLongSegment = 4;

} // namespace

TimetablePropagator::TimetablePropagator(Trail& trail, Cumulative resource) : Propagator(trail) {
  std::vector<int> order(resource.intervals.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](int i) { return trail.most(resource.demands[i]); });
  resource_.capacity = resource.capacity;
  for (const int i : order) {
    if (trail.is_false(resource.intervals[i].present)) continue;
    resource_.intervals.push_back(resource.intervals[i]);
    resource_.demands.push_back(resource.demands[i]);
    starts_.push_back({0, count(starts_)});
  }
  ends_ = starts_;
  parts_.resize(starts_.size());
}

std::vector<Signed> TimetablePropagator::triggers() const {
  std::vector<Signed> subjects{-resource_.capacity.subject};
  for (int i = 0; i < count(parts_); ++i) {
    const Interval& x = resource_.intervals[i];
    subjects.insert(subjects.end(), {-x.start.subject, x.end.subject, x.present.subject(),
                                     resource_.demands[i].subject});
  }
  return subjects;
}

void TimetablePropagator::build_profile() {
  for (int i = 0; i < count(parts_); ++i) {
    const Interval& x = resource_.intervals[i];
    const Value lst = trail_.most(x.start), ect = trail_.least(x.end);
    parts_[i] = {lst, ect, trail_.least(resource_.demands[i]),
                 lst < ect && trail_.is_true(x.present)};
  }
  for (Mark& mark : starts_) mark.time = parts_[mark.task].lst;
  for (Mark& mark : ends_) mark.time = parts_[mark.task].ect;
  resort(starts_, [](const Mark& mark) { return mark.time; });
  resort(ends_, [](const Mark& mark) { return mark.time; });

  profile_.assign(1, {-kInfinity, 0});
  const auto change = [&](const Mark& mark, int sign) {
    const Part& part = parts_[mark.task];
    if (!part.is_in_profile) return;
    if (profile_.back().start != mark.time) profile_.push_back({mark.time, profile_.back().height});
    profile_.back().height += sign * part.demand;
  };
  auto start = starts_.begin();
  for (const Mark& end : ends_) {
    for (; start != starts_.end() && start->time < end.time; ++start) change(*start, 1);
    change(end, -1);
  }
  peak_ =
      static_cast<int>(std::ranges::max_element(profile_, {}, &Segment::height) - profile_.begin());
  profile_.push_back({kInfinity, 0});
}

bool TimetablePropagator::propagate() {
  build_profile();
  const auto [peak_start, peak] = profile_[peak_];
  const Value capacity = trail_.most(resource_.capacity);
  if (peak == 0) return true;
  if (peak > trail_.least(resource_.capacity)) {
    const Value middle = std::midpoint(peak_start, profile_[peak_ + 1].start - 1);
    const Lit enough = resource_.capacity.at_least(std::min(peak, capacity + 1));
    if (!infer_lazily(enough, trail_.note({kCapacity, -1, middle, middle}))) return false;
  }
  for (int i = 0; i < count(parts_); ++i) {
    const Interval& x = resource_.intervals[i];
    const Value room = capacity - parts_[i].demand;
    if (peak <= room) continue;
    if (trail_.is_true(x.present)) {
      const bool is_fixed =
          trail_.least(x.start) == parts_[i].lst && trail_.most(x.end) == parts_[i].ect;
      if (!is_fixed && !(push_start(i, room) && push_end(i, room))) return false;
    } else if (!trail_.is_false(x.present) && !deny_presence(i, room)) {
      return false;
    }
  }
  return true;
}

inline bool TimetablePropagator::blocks(int segment, const Part& part, Value room) const {
  const auto [start, height] = profile_[segment];
  return height > room && height > 0 &&
         !(part.is_in_profile && part.lst <= start && start < part.ect);
}

// A binary search without branches, which would be unpredictable.
inline int TimetablePropagator::segment_at(Value time) const {
  int first = 0;
  for (int length = count(profile_); length > 1; length -= length / 2)
    first += profile_[first + length / 2].start <= time ? length / 2 : 0;
  return first;
}

bool TimetablePropagator::push_start(int task, Value room) {
  const Interval& x = resource_.intervals[task];
  for (int segment = segment_at(trail_.least(x.start));
       profile_[segment].start < trail_.least(x.end); ++segment) {
    if (!blocks(segment, parts_[task], room)) continue;
    const Value last = profile_[segment + 1].start - 1, size = trail_.least(x.size);
    while (true) {
      const Value point = std::min(last, trail_.least(x.end) - 1);
      if (point < trail_.least(x.start)) break;
      const Value through = size > 0 && last - point > kLongSegment * size ? last : point;
      if (!infer_lazily(x.start.at_least(through + 1), trail_.note({kStart, task, point, through})))
        return false;
    }
  }
  return true;
}

bool TimetablePropagator::push_end(int task, Value room) {
  const Interval& x = resource_.intervals[task];
  for (int segment = segment_at(trail_.most(x.end) - 1);
       segment > 0 && profile_[segment + 1].start > trail_.most(x.start); --segment) {
    if (!blocks(segment, parts_[task], room)) continue;
    const Value first = profile_[segment].start, size = trail_.least(x.size);
    while (true) {
      const Value point = std::max(first, trail_.most(x.start));
      if (point >= trail_.most(x.end)) break;
      const Value from = size > 0 && point - first > kLongSegment * size ? first : point;
      if (!infer_lazily(x.end.at_most(from), trail_.note({kEnd, task, from, point}))) return false;
    }
  }
  return true;
}

bool TimetablePropagator::deny_presence(int task, Value room) {
  const Part& part = parts_[task];
  for (int segment = segment_at(part.lst);
       part.lst < part.ect && profile_[segment].start < part.ect; ++segment) {
    const Value point = std::max(part.lst, profile_[segment].start);
    if (blocks(segment, part, room))
      return infer_lazily(~resource_.intervals[task].present,
                          trail_.note({kAbsence, task, point, point}));
  }
  return true;
}

void TimetablePropagator::explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const {
  const Value* note = trail_.note_at(data);
  const auto task = static_cast<int>(note[1]);
  Value first = note[2], last = note[3];
  if (note[0] == kCapacity)
    return cite_load(task, first, last, resource_.capacity.least_under(wanted), moment, out);

  const Interval& x = resource_.intervals[task];
  if (note[0] == kStart) last = std::max(first, x.start.least_under(wanted) - 1);
  if (note[0] == kEnd) first = std::min(last, -(-x.end).least_under(wanted));
  if (note[0] != kEnd) out.push_back(x.end.at_least(first + 1));
  if (note[0] != kStart) out.push_back(x.start.at_most(last));
  if (note[0] != kAbsence && x.present != kTrue) out.push_back(x.present);
  if (first < last) out.push_back(x.size.at_least(1));
  const View demand = resource_.demands[task], capacity = resource_.capacity;
  const Value amount = trail_.least_before(demand, moment),
              limit = -trail_.least_before(-capacity, moment);
  if (!demand.is_constant()) out.push_back(demand.at_least(amount));
  if (!capacity.is_constant()) out.push_back(capacity.at_most(limit));
  cite_load(task, first, last, limit - amount + 1, moment, out);
}

// Cites few tasks that surely ran from `first` through `last` with a load of `needed` or more.
void TimetablePropagator::cite_load(int except, Value first, Value last, Value needed,
                                    EventId moment, Lits& out) const {
  for (int i = 0; i < count(parts_) && needed > 0; ++i) {
    const Interval& x = resource_.intervals[i];
    const Lit has_started = x.start.at_most(first), goes_on = x.end.at_least(last + 1);
    if (i == except || !trail_.is_true(goes_on) || !trail_.was_true(has_started, moment) ||
        !trail_.was_true(goes_on, moment) || !trail_.was_true(x.present, moment))
      continue;
    const Value amount = std::min(needed, trail_.least_before(resource_.demands[i], moment));
    if (amount == 0) continue;
    needed -= amount;
    out.insert(out.end(), {has_started, goes_on});
    if (x.present != kTrue) out.push_back(x.present);
    if (!resource_.demands[i].is_constant()) out.push_back(resource_.demands[i].at_least(amount));
  }
}

} // namespace csl
