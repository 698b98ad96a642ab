// The stints of the placed tasks, and what those have used of each quota.
// csl/compiler/lowering/stints.py says what a stint is.
#pragma once

#include "local/capacities.hpp"
#include "local/ways.hpp"
#include "schedule/candidate.hpp"

namespace csl::local {

// A stint has one entry for each turn line that applies, or one with no holder if none does.
struct Stint {
  Value start, end;
  int line = -1, holder = -1;
  bool is_first = true; // of the entries of its stint
};

class Stints {
public:
  Stints(const Analysis& analysis, Capacities& capacities);

  // What is left of a quota in the period that a time lies in.
  struct Room {
    Value left = kInfinity, until = kInfinity;
    int period = -1;
  };
  Room room_at(int quota, Value time) const;

  std::vector<Stint>& of(int task) { return stints_[task]; }
  const std::vector<Stint>& of(int task) const { return stints_[task]; }
  // Takes a task's turns from the profiles and its time from the quotas, or with -1 gives them
  // back.
  void take(int task, const Way& way, int sign);
  // Calls the function with each quota that an entry counts for, and the amount.
  void for_quotas(const Way& way, const Stint& stint, auto&& count_for) const {
    const auto count_all = [&](const std::vector<int>& quotas, Value amount) {
      for (const int quota : quotas) count_for(quota, amount);
    };
    if (stint.holder >= 0)
      count_all(structure_.resources[stint.holder].quotas,
                way.working->turn_lines[stint.line].amount);
    if (!stint.is_first) return;
    count_all(way.working->quotas, 1);
    for (const Hold& hold : way.holds)
      count_all(structure_.resources[hold.resource].quotas, hold.amount);
  }

  // These two keep a stack of what tasks had before a change.
  void save(int task);
  void restore(int task);
  void forget_saved() { saved_.clear(), saved_counts_.clear(); }

  void add_pins(int task, std::vector<schedule::Candidate::Pin>& pins) const;
  bool has_overrun() const;

private:
  const Analysis& analysis_;
  const schedule::Structure& structure_;
  Capacities& capacities_;
  std::vector<std::vector<Stint>> stints_; // by task
  std::vector<Values> used_; // by quota, then by period
  std::vector<Stint> saved_;
  std::vector<int> saved_counts_;
};

} // namespace csl::local
