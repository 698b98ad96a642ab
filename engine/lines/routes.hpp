// The routes of all lines, and the jobs that are on none.
#pragma once

#include "lines/route.hpp"

namespace csl::lines {

// Changes can be undone until they are committed.
class Routes {
public:
  // No job is on a line yet.
  explicit Routes(const Plant& plant);

  const Route& operator[](int line) const { return routes_[line]; }
  int line_of(int job) const { return ways_[job] ? ways_[job]->line : -1; }
  const std::vector<int>& absent() const { return absent_; }
  bool is_changed(int line) const { return is_saved_[line]; }
  // Where it is, or was when it last left.
  Value start_of(int job) const;

  struct Verdict {
    double faults; // jobs that must run and do not, late stops, and overdrawn budgets
    double objective, tie_breaker;
  };
  // As last committed, and as it is now.
  const Verdict& verdict() const { return verdict_; }
  Verdict judge() const;

  // Positions on a line are removed in descending order, and then the line is settled.
  void remove(int line, int position);
  void forget_cleaning(int line, int position) { edit(line).forget_cleaning(position); }
  void settle(int line);
  // Puts an absent job at its best place. It stays absent if it fits nowhere, or if that is
  // cheaper.
  void insert(int job, Manner manner, Random& random);
  void commit();
  void undo();

  void read(const schedule::State& state);
  // What the lines leave out is as in `rest`.
  schedule::Plan plan(Values rest) const;

  std::int64_t effort = 0;

private:
  Route& edit(int line);
  void assign(int job, const Way* way);
  Value finish() const;

  const Plant* plant_;
  std::vector<Route> routes_, saved_;
  std::vector<const Way*> ways_;
  Values starts_; // where each job was when it last left
  std::vector<int> absent_, changed_;
  std::vector<char> is_saved_;
  std::vector<double> drawn_;
  std::vector<std::pair<int, const Way*>> old_ways_;
  Verdict verdict_{};
};

} // namespace csl::lines
