#include "search/chronological.hpp"

#include <algorithm>

namespace csl {

Chronological::Entry Chronological::entry_of(int task) const {
  const Signed start = Signed::plus(tasks_[task].start);
  return {trail_.least(start), trail_.most(start), task};
}

void Chronological::rebuild() {
  queue_.clear();
  std::ranges::fill(free_from_, 0);
  for (int task = 0; task < count(tasks_); ++task) queue_.push_back(entry_of(task));
  std::ranges::make_heap(queue_, std::greater());
  is_current_ = true;
}

std::optional<Lit> Chronological::next() {
  if (!is_current_) rebuild();
  while (!queue_.empty()) {
    const Entry stored = queue_.front(), now = entry_of(stored.task);
    const Task& task = tasks_[now.task];
    if (now.est == stored.est) {
      if (const auto option = best_option(task)) return option;
      if (now.est < now.lst) return Lit(-Signed::plus(task.start), -now.est);
      note_placed(task);
    }
    std::ranges::pop_heap(queue_, std::greater());
    queue_.pop_back();
    if (now.est == stored.est) continue;
    queue_.push_back(now);
    std::ranges::push_heap(queue_, std::greater());
  }
  return std::nullopt;
}

void Chronological::note_placed(const Task& task) {
  for (const auto& [x, machine, position] : task.visits)
    if (machine != Visit::kNoMachine && trail_.is_true(x.present))
      free_from_[machine] = std::max(free_from_[machine], trail_.least(x.end));
}

// Among the open ways to run the task, the one that looks like ending first.
std::optional<Lit> Chronological::best_option(const Task& task) const {
  std::optional<Lit> best;
  Value best_end = kInfinity;
  for (const auto& [x, machine, position] : task.visits) {
    if (!trail_.is_open(x.present)) continue;
    const Value ready = machine == Visit::kNoMachine ? 0 : free_from_[machine];
    const Value end = std::max(ready, trail_.least(x.start)) + trail_.least(x.size);
    if (end < best_end) best = x.present, best_end = end;
  }
  return best;
}

} // namespace csl
