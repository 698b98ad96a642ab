// Builds a schedule from left to right: the task that can start first is placed there.
#pragma once

#include "core/trail.hpp"
#include "model/influence.hpp"
#include "model/tasks.hpp"

namespace csl {

// The next task has the least start plus `patience` times its priority, and then the least
// priority. That is its due date, or its weighted modified due date (Kanet and Li 2004).
struct DispatchRule {
  bool is_weighted = false;
  double patience = 0;
};

class Chronological {
public:
  Chronological(const Problem& problem, const Trail& trail)
      : problem_(problem), trail_(trail), tasks_(tasks_of(problem)) {}

  // With a rule, each task goes behind the last one on its machine.
  void set_rule(std::optional<DispatchRule> rule);
  const std::vector<Task>& tasks() const { return tasks_; }
  // Call after a backtrack.
  void reset() { is_current_ = false; }
  // The next decision, or none once every task is placed.
  std::optional<Lit> next();

private:
  struct Entry {
    Value key, priority;
    int task;
    auto operator<=>(const Entry&) const = default;
  };

  Entry entry_of(int task) const;
  Entry entry_by_preference(int task) const;
  std::optional<Lit> lift(Var var) const;
  void rebuild();
  std::optional<Lit> decide(const Task& task);
  Value ready_for(const Visit& visit) const;

  const Problem& problem_;
  const Trail& trail_;
  std::vector<Task> tasks_;
  std::optional<DispatchRule> rule_;
  std::vector<Urgency> urgencies_;
  std::vector<Entry> queue_; // a heap whose keys may have grown since
  std::vector<int> lasts_; // the position of the task placed last on each machine
  bool is_current_ = false;
};

} // namespace csl
