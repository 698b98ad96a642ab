#include "propagators/timetable_edge_finding.hpp"

#include "propagators/sorting.hpp"

namespace csl {
namespace {

constexpr double kLargestEnergy = 1e18;
constexpr int kMostEnergyRunsSkipped = 200;

} // namespace

TimetableEdgeFinder::TimetableEdgeFinder(Trail& trail, const Cumulative& resource, bool is_mirrored)
    : Propagator(trail), capacity_(trail.most(resource.capacity)) {
  Value reach = 0;
  auto demands = static_cast<double>(capacity_);
  for (int i = 0; i < count(resource.intervals); ++i) {
    const Interval& x = resource.intervals[i];
    const Value size = trail.least(x.size), demand = trail.least(resource.demands[i]);
    if (size <= 0 || demand <= 0 || trail.is_false(x.present)) continue;
    tasks_.push_back({is_mirrored ? -(x.start + size) : x.start, x.present, size, demand});
    reach = std::max({reach, -trail.least(x.start), trail.most(x.start) + size});
    demands += static_cast<double>(demand);
  }
  if (2 * static_cast<double>(reach) * demands > kLargestEnergy) tasks_.clear();
  for (int i = 0; i < count(tasks_); ++i) order_.push_back(i);
}

std::vector<Signed> TimetableEdgeFinder::triggers() const {
  std::vector<Signed> subjects;
  for (const Task& task : tasks_)
    subjects.insert(subjects.end(),
                    {task.start.subject, -task.start.subject, task.present.subject()});
  return subjects;
}

bool TimetableEdgeFinder::propagate() {
  // The first level is where bounds on the objective are tried.
  if (trail_.level() > 1 && --runs_to_skip_ >= 0) return true;
  const EventId before = trail_.size();
  read_bounds();
  const bool holds =
      std::ranges::all_of(deadlines_, [&](Value until) { return scan_windows_until(until); });
  runs_in_vain_ = holds && trail_.size() == before
                      ? std::min(runs_in_vain_ + 1, kMostEnergyRunsSkipped)
                      : runs_in_vain_ / 2;
  runs_to_skip_ = runs_in_vain_;
  return holds;
}

void TimetableEdgeFinder::read_bounds() {
  resort(order_, [&](int i) { return -trail_.least(tasks_[i].start); });
  open_.clear();
  parts_.clear();
  deadlines_.clear();
  for (const int i : order_) {
    const auto& [start, present, size, demand] = tasks_[i];
    if (!trail_.is_true(present)) continue;
    const Value est = trail_.least(start), lst = trail_.most(start);
    if (lst < est + size) parts_.push_back({lst, est + size - lst, demand});
    if (est == lst) continue;
    open_.push_back({est, lst, size, demand, 0, i});
    deadlines_.push_back(lst + size);
  }
  for (Bounds& x : open_) x.profile_before = profile_before(x.est);
  std::ranges::sort(deadlines_);
  deadlines_.erase(std::unique(deadlines_.begin(), deadlines_.end()), deadlines_.end());
}

Value TimetableEdgeFinder::profile_before(Value time) const {
  Value energy = 0;
  for (const Part& part : parts_)
    energy += part.demand * std::clamp<Value>(time - part.start, 0, part.size);
  return energy;
}

bool TimetableEdgeFinder::scan_windows_until(Value until) {
  Value energy = profile_before(until), most_extra = 0;
  const Bounds* greediest = nullptr; // would add most to the window by starting at its `est`
  for (const Bounds& x : open_) {
    if (x.est >= until) continue;
    const Value ect = x.est + x.size, inside = std::clamp<Value>(until - x.lst, 0, x.size),
                compulsory = std::max<Value>(0, std::min(ect, until) - x.lst),
                extra = x.demand * (std::min(ect, until) - x.est - inside);
    energy += x.demand * (inside - compulsory);
    if (extra > most_extra) most_extra = extra, greediest = &x;
    const Value spare = capacity_ * (until - x.est) - energy + x.profile_before;
    if (spare >= most_extra) continue;
    if (spare < 0) return infer_lazily(kFalse, trail_.note({kOverload, x.est, until}));
    const Value allowed = std::max<Value>(0, until - greediest->lst) + spare / greediest->demand;
    const Lit later = tasks_[greediest->task].start.at_least(until - allowed);
    if (!trail_.is_true(later) &&
        !infer_lazily(later, trail_.note({greediest->task, x.est, until})))
      return false;
  }
  return true;
}

// A task spends `overlap` in the window if it starts from `from + overlap - size` to
// `until - overlap`. Energy beyond the overload is spent on dropping tasks, then on shortening one.
void TimetableEdgeFinder::explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const {
  const Value* note = trail_.note_at(data);
  const Value pushed = note[0], from = note[1], until = note[2];
  Values overlaps(tasks_.size());
  Value surplus = -capacity_ * (until - from) - 1;
  for (int i = 0; i < count(tasks_); ++i) {
    const auto& [start, present, size, demand] = tasks_[i];
    if (!trail_.was_true(present, moment)) continue;
    const Value est = trail_.least_before(start, moment),
                lst = i == pushed ? start.least_under(wanted) - 1
                                  : -trail_.least_before(-start, moment);
    overlaps[i] =
        std::max<Value>(0, std::min({size, until - from, est + size - from, until - lst}));
    surplus += demand * overlaps[i];
  }
  const auto is_given = [&](Lit x) { return trail_.least_at_root(x.subject()) >= x.bound(); };
  for (int i = 0; i < count(tasks_); ++i) {
    const auto& [start, present, size, demand] = tasks_[i];
    const Value est = trail_.least_at_root(start.subject) + start.offset,
                lst = start.offset - trail_.least_at_root(-start.subject),
                at_root = std::min({size, until - from, est + size - from, until - lst}),
                saving = overlaps[i] - (is_given(present) ? std::max<Value>(0, at_root) : 0);
    if (i == pushed || saving * demand > surplus) continue;
    surplus -= saving * demand;
    overlaps[i] = 0;
  }
  for (int i = 0; i < count(tasks_); ++i) {
    const auto& [start, present, size, demand] = tasks_[i];
    if (overlaps[i] == 0) continue;
    const Value cut = std::min(surplus / demand, overlaps[i] - 1), overlap = overlaps[i] - cut;
    surplus -= cut * demand;
    out.push_back(start.at_least(from + overlap - size));
    if (i != pushed) out.push_back(start.at_most(until - overlap));
    if (present != kTrue) out.push_back(present);
  }
}

} // namespace csl
