// Estimates what a new order of a few tasks on one machine would cost, without changing anything.
// Most moves fail it, at a small part of the price of timing them.
#pragma once

#include "schedule/lanes.hpp"
#include "schedule/state.hpp"

namespace csl::schedule {

// The stretch is timed again from the old times of all that leads into it. What follows is priced
// - for the finish, by the tails (Balas and Vazacopoulos 1998);
// - for a few due dates, by a tail to each (Mati, Dauzère-Pérès and Lahlou 2011);
// - for many, by the slope of the cost at each task that follows directly.
// Each of these tends to err low, so that few good moves are lost.
class Screen {
public:
  explicit Screen(const State& state);

  // Whether the order of the machines is all that decides the cost.
  bool applies() const { return is_suited_ && state_.is_feasible(); }
  // The links are neighbours on a machine. `order` has the same ones in their new order.
  double rise(std::span<const Link* const> old, std::span<const Link* const> order);
  // The schedule has changed, and its list up to this position.
  void forget(int position);

  std::int64_t effort = 0;

private:
  // The time at which a task of the stretch lets one outside it start, before and after the move.
  struct Exit {
    int task;
    Value old, now;
  };

  double rise_by_tails();
  double rise_by_slopes();
  void update_tails(int first);
  void update_slopes();
  Lanes* row(int task) { return &tails_[task * width_]; }

  const State& state_;
  const Model& model_;
  bool is_suited_;
  std::vector<Exit> exits_;

  int width_ = 0; // of a row of tails, in lanes; 0 if slopes are used
  std::vector<int> sinks_; // by task: its place in a row, or -1
  std::vector<Lanes> tails_; // from each task's start to each sink's end
  std::vector<Lanes> dues_, weights_, ends_;
  int valid_from_ = 0; // the position from which the tails are up to date
  std::vector<double> slopes_; // how fast the cost grows if a task is delayed
  bool is_stale_ = true;
};

} // namespace csl::schedule
