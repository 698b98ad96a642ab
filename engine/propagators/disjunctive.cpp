#include "propagators/disjunctive.hpp"

#include "propagators/sorting.hpp"

namespace csl {
namespace {

constexpr int kShallowLevel = 2;
constexpr int kMostTasksInSearch = 256; // more are worth it only to bound the objective
constexpr int kMostSkipped = 100;
constexpr int kRunsBeforeSkipping = 40;

} // namespace

DisjunctivePropagator::DisjunctivePropagator(Trail& trail, std::vector<Interval> intervals,
                                             bool has_orders)
    : Propagator(trail), intervals_(std::move(intervals)), has_orders_(has_orders) {
  for (int i = 0; i < count(intervals_); ++i) by_est_.push_back({0, 0, 0, 0, 0, i, false});
}

std::vector<Signed> DisjunctivePropagator::triggers() const {
  std::vector<Signed> subjects;
  for (const Interval& x : intervals_)
    subjects.insert(subjects.end(),
                    {x.start.subject, -x.end.subject, x.size.subject, x.present.subject()});
  return subjects;
}

// Other constraints are enough for correctness, so the longer this finds nothing, the more runs it
// skips.
bool DisjunctivePropagator::propagate() {
  if (trail_.level() > 1 && count(intervals_) > kMostTasksInSearch) return true;
  if (trail_.level() > 0 && --runs_to_skip_ >= 0) return true;
  const EventId before = trail_.size();
  const bool holds = run_rules();
  runs_in_vain_ = holds && trail_.size() == before ? runs_in_vain_ + 1 : 0;

  runs_to_skip_ = std::min<int>(
      runs_in_vain_ / kRunsBeforeSkipping * (runs_in_vain_ / kRunsBeforeSkipping), kMostSkipped);
  runs_in_vain_ = std::min(runs_in_vain_, 10'000);
  return holds;
}

bool DisjunctivePropagator::run_rules() {
  for (Task& task : by_est_) {
    const Interval& x = intervals_[task.index];
    task.est = trail_.least(x.start);
    task.size = std::max<Value>(1, trail_.least(x.size));
    task.lct = trail_.most(x.end);
    task.lst = trail_.most(x.start);
    task.is_present = trail_.is_true(x.present);
    task.due = task.is_present ? task.lct : kInfinity;
  }
  resort(by_est_, [](const Task& task) { return task.est; });
  cluster_.clear();
  Value reach = -kInfinity;
  for (const Task& task : by_est_) {
    if (!task.is_present && trail_.is_false(intervals_[task.index].present)) continue;
    if (task.est >= reach) {
      if (!propagate_cluster(cluster_)) return false;
      cluster_.clear();
    }
    cluster_.push_back(task);
    reach = std::max(reach, task.lct);
  }
  return propagate_cluster(cluster_);
}

bool DisjunctivePropagator::propagate_cluster(Tasks tasks) {
  if (tasks.size() < 2) return true;
  const EventId before = trail_.size();
  for (const Task& task : tasks) {
    const Value deadline = task.due;
    if (!task.is_present) continue;
    if (may_find_edges(tasks, deadline) && !find_edges(tasks, deadline)) return false;
  }
  // Deeper in the search, the last two rules cost more than they add to order Booleans.
  const bool is_shallow = trail_.level() <= kShallowLevel;
  if ((is_shallow || !has_orders_) && !detect_precedences(tasks)) return false;
  return trail_.size() > before || !is_shallow || rule_out_first(tasks);
}

// The tests of `find_edges` without a branch, since they nearly always find nothing.
bool DisjunctivePropagator::may_find_edges(Tasks tasks, Value deadline) {
  Value finish = -kInfinity;
  for (const Task& task : tasks) {
    const Value joined = std::max(finish, task.est) + task.size;
    finish = task.due <= deadline ? joined : finish;
  }
  // `with_one` is the finish if one more task joins, among those that could still be pushed.
  Value without = -kInfinity, with_one = -kInfinity;
  for (const Task& task : tasks) {
    const Value inside = -static_cast<Value>(task.due <= deadline);
    const Value joined = std::max(without, task.est) + task.size;
    const Value counts = inside | -static_cast<Value>(task.est < finish);
    with_one =
        std::max(with_one + (task.size & inside), (joined & counts) | (-kInfinity & ~counts));
    without = (joined & inside) | (without & ~inside);
  }
  return with_one > deadline;
}

// Considers the present tasks that end by `deadline`. Any other task that cannot join them follows
// them.
bool DisjunctivePropagator::find_edges(Tasks tasks, Value deadline) {
  const auto is_inside = [&](const Task& task) { return task.due <= deadline; };
  Value work = 0, finish = -kInfinity, finish_from = 0, longest = 0;
  for (auto task = tasks.rbegin(); task != tasks.rend(); ++task) {
    if (is_inside(*task)) {
      work += task->size;
      if (task->est + work <= finish) continue;
      finish = task->est + work;
      finish_from = task->est;
      if (finish > deadline)
        return infer_lazily(kFalse, trail_.note({kOverload, 0, 0, task->est, deadline}));
    } else if (task->est < deadline) {
      longest = std::max(longest, task->size);
      const bool is_last = task->est + work + task->size > deadline;
      if (is_last && finish > task->est &&
          !raise(*task, finish, kEdge, task->est, deadline, finish_from))
        return false;
    }
  }
  if (finish + longest <= deadline) return true;
  Value earlier = -kInfinity, earlier_from = 0;
  for (const Task& task : tasks) {
    if (task.est >= finish) break;
    if (is_inside(task)) {
      if (task.est + work > earlier) earlier = task.est + work, earlier_from = task.est;
      work -= task.size;
    } else if (earlier + task.size > deadline) {
      if (!raise(task, finish, kEdge, earlier_from, deadline, finish_from)) return false;
    }
  }
  return true;
}

// Every task that must start before this one can end comes first.
bool DisjunctivePropagator::detect_precedences(Tasks tasks) {
  for (const Task& task : tasks) {
    Value finish = -kInfinity, from = 0;
    for (const Task& other : tasks) {
      if (other.est >= task.est + task.size) break;
      if (!other.is_present || other.lst >= task.est + task.size || &other == &task) continue;
      if (other.est >= finish) finish = from = other.est;
      finish += other.size;
    }
    if (finish > task.est && !raise(task, finish, kPrecedences, from, 0, 0)) return false;
  }
  return true;
}

// A task that cannot precede a whole set starts after one of them has ended.
bool DisjunctivePropagator::rule_out_first(Tasks tasks) {
  by_lct_.clear();
  std::ranges::copy_if(tasks, std::back_inserter(by_lct_), &Task::is_present);
  resort(by_lct_, [](const Task& task) { return task.lct; });
  for (const Task& task : tasks) {
    Value finish = task.est + task.size, first_end = kInfinity;
    for (const Task& other : by_lct_) {
      if (other.index == task.index || other.est + other.size <= task.est) continue;
      finish += other.size;
      first_end = std::min(first_end, other.est + other.size);
      if (finish <= other.lct) continue;
      if (!raise(task, first_end, kNotFirst, other.lct, 0, 0)) return false;
      break;
    }
  }
  return true;
}

// A task that may be absent shares its start with others, so only its presence can be denied.
bool DisjunctivePropagator::raise(const Task& task, Value start, Rule rule, Value a, Value b,
                                  Value c) {
  const Interval& x = intervals_[task.index];
  if (task.is_present)
    return start <= trail_.least(x.start) ||
           infer_lazily(x.start.at_least(start),
                        trail_.note({rule, task.index, kInfinity, a, b, c}));
  return start <= task.lst ||
         infer_lazily(~x.present, trail_.note({rule, task.index, task.lst + 1, a, b, c}));
}

Value DisjunctivePropagator::size_before(int index, EventId moment) const {
  return std::max<Value>(1, trail_.least_before(intervals_[index].size, moment));
}

// Lists the present tasks that lay in a window, and returns their total size.
Value DisjunctivePropagator::gather(int except, Value from, Value until, EventId moment) const {
  members_.clear();
  Value work = 0;
  for (int i = 0; i < count(intervals_); ++i) {
    const Interval& x = intervals_[i];
    if (i == except || !trail_.was_true(x.start.at_least(from), moment) ||
        !trail_.was_true(x.end.at_most(until), moment) || !trail_.was_true(x.present, moment))
      continue;
    members_.push_back(i);
    work += size_before(i, moment);
  }
  return work;
}

// Cites that a task was present, and how long it was.
void DisjunctivePropagator::cite(int index, EventId moment, Lits& out) const {
  const Interval& x = intervals_[index];
  if (x.present != kTrue) out.push_back(x.present);
  if (!x.size.is_constant()) out.push_back(x.size.at_least(trail_.least_before(x.size, moment)));
}

void DisjunctivePropagator::explain(Lit wanted, std::int32_t data, EventId moment,
                                    Lits& out) const {
  const Value* note = trail_.note_at(data);
  if (note[0] == kOverload) {
    const Value from = note[3];
    const Value until = std::min(from + gather(-1, from, note[4], moment) - 1, 2 * kMaxValue);
    for (const int i : members_) {
      out.insert(out.end(), {intervals_[i].start.at_least(from), intervals_[i].end.at_most(until)});
      cite(i, moment, out);
    }
    return;
  }
  const auto index = static_cast<int>(note[1]);
  const Interval& x = intervals_[index];
  const bool denies_presence = note[2] != kInfinity;
  const Value start = denies_presence ? note[2] : x.start.least_under(wanted);
  out.push_back(denies_presence ? x.start.at_most(start - 1) : x.present);
  if (!x.size.is_constant()) out.push_back(x.size.at_least(trail_.least_before(x.size, moment)));
  if (note[0] == kEdge)
    explain_edge(index, start, note + 3, moment, out);
  else if (note[0] == kPrecedences)
    explain_precedences(index, start, note[3], moment, out);
  else
    explain_not_first(index, start, note[3], moment, out);
}

void DisjunctivePropagator::explain_edge(int index, Value start, const Value* window,
                                         EventId moment, Lits& out) const {
  const Value from = window[0], deadline = window[1], tail_from = std::max(from, window[2]);
  const Value work = gather(index, from, deadline, moment);
  const Value until = std::min(from + work + size_before(index, moment) - 1, 2 * kMaxValue);
  const auto is_in_tail = [&](int i) {
    return trail_.was_true(intervals_[i].start.at_least(tail_from), moment);
  };
  Value tail_start = start;
  for (const int i : members_) tail_start -= is_in_tail(i) ? size_before(i, moment) : 0;
  out.push_back(intervals_[index].start.at_least(from));
  for (const int i : members_) {
    out.push_back(intervals_[i].start.at_least(is_in_tail(i) ? std::max(from, tail_start) : from));
    out.push_back(intervals_[i].end.at_most(until));
    cite(i, moment, out);
  }
}

void DisjunctivePropagator::explain_precedences(int index, Value start, Value from, EventId moment,
                                                Lits& out) const {
  const Value size = size_before(index, moment);
  const Value ect = trail_.least_before(intervals_[index].start, moment) + size;
  members_.clear();
  Value work = 0, latest = -kInfinity;
  for (int i = 0; i < count(intervals_) && (members_.empty() || from + work < start); ++i) {
    const Interval& x = intervals_[i];
    const Value lst = -trail_.least_before(-x.start, moment);
    if (i == index || lst >= ect || !trail_.was_true(x.start.at_least(from), moment) ||
        !trail_.was_true(x.present, moment))
      continue;
    members_.push_back(i);
    work += size_before(i, moment);
    latest = std::max(latest, lst);
  }
  out.push_back(intervals_[index].start.at_least(latest + 1 - size));
  for (const int i : members_) {
    out.insert(out.end(),
               {intervals_[i].start.at_least(start - work), intervals_[i].start.at_most(latest)});
    cite(i, moment, out);
  }
}

void DisjunctivePropagator::explain_not_first(int index, Value start, Value until, EventId moment,
                                              Lits& out) const {
  const Value est = trail_.least_before(intervals_[index].start, moment);
  Value work = size_before(index, moment);
  members_.clear();
  for (int i = 0; i < count(intervals_) && (members_.empty() || est + work <= until); ++i) {
    const Interval& x = intervals_[i];
    const Lit ends_late = x.start.at_least(start - size_before(i, moment));
    if (i == index || !trail_.was_true(ends_late, moment) ||
        !trail_.was_true(x.end.at_most(until), moment) || !trail_.was_true(x.present, moment))
      continue;
    members_.push_back(i);
    work += size_before(i, moment);
    out.insert(out.end(), {ends_late, x.end.at_most(until)});
    cite(i, moment, out);
  }
  out.push_back(intervals_[index].start.at_least(until + 1 - work));
}

} // namespace csl
