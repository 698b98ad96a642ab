// Builds a schedule from left to right: the task that can start first is placed there.
#pragma once

#include "core/trail.hpp"
#include "model/tasks.hpp"

namespace csl {

class Chronological {
public:
  Chronological(const Problem& problem, const Trail& trail)
      : trail_(trail), tasks_(tasks_of(problem)), free_from_(problem.disjunctives.size()) {}

  bool has_tasks() const { return !tasks_.empty(); }
  // Call after a backtrack.
  void reset() { is_current_ = false; }
  // The next decision, or none once every task is placed.
  std::optional<Lit> next();

private:
  struct Entry {
    Value est, lst;
    int task;
    auto operator<=>(const Entry&) const = default;
  };

  Entry entry_of(int task) const;
  void rebuild();
  void note_placed(const Task& task);
  std::optional<Lit> best_option(const Task& task) const;

  const Trail& trail_;
  std::vector<Task> tasks_;
  std::vector<Entry> queue_; // a heap whose keys may have grown since
  Values free_from_; // for each machine
  bool is_current_ = false;
};

} // namespace csl
