// Lays out the work of a task that has working rules: under its speeds, with a holder for each
// turn, and within its quotas.
#pragma once

#include "local/stints.hpp"

namespace csl::local {

class WorkLayout {
public:
  WorkLayout(const Analysis& analysis, Capacities& capacities, const Stints& placed);

  // Where the work ends. If that is kNever, something is in the way of every start before `start`.
  // If it is kInfinity, no later start will do either.
  struct Outcome {
    Value start, end;
  };
  // With regard only to the breaks, and to the speeds of what the task holds throughout.
  Outcome alone(int task, const Way& way, const Breaks* breaks, Value start, Value work);
  // Also among the placed tasks. Only a task that may be split heeds the profiles of its shares.
  Outcome among_others(int task, const Way& way, const Breaks* breaks, Value start, Value work);

  // By task, while a schedule is loaded. Each of these goes to its holder, if that is free.
  std::span<const std::vector<schedule::Working::Turn>> given_turns;
  // Of the last call of `among_others`.
  std::vector<Stint> stints;
  std::vector<schedule::Part> pieces;
  std::int64_t effort = 0;

private:
  // How long a task can go on from the current time. If that is less than it needs, `later` is
  // where to try again.
  struct Stretch {
    Value length, later = kInfinity;
  };
  struct Holder {
    int line, resource = -1, shift = -1;
  };
  struct Use {
    int quota, period;
    Value amount;
  };

  Outcome lay_out(Value start, Value work, bool is_alone);
  void restart(Value start, Value work);
  Value time_for(double& work, Value until) const;
  Stretch next_stint(Value until);
  Stretch within_quotas(const Stint& stint, Value length) const;
  Stretch take_turn(int position, Value until);
  Stretch turn_of(int position, int resource, Value length, Value until) const;
  Stretch within_piece(Value until);
  void book(Value end);
  bool has_valid_pieces() const;

  const Analysis& analysis_;
  const schedule::Structure& structure_;
  Capacities& capacities_;
  const Stints& placed_;

  // Of the call.
  int task_ = 0;
  const Way* way_ = nullptr;
  const Breaks* breaks_ = nullptr;
  bool may_split_ = false;
  Value time_ = 0;
  double left_ = 0;
  std::vector<Holder> holders_; // for each turn line that applies
  std::vector<int> paced_; // the resources whose speeds count now
  std::vector<Use> uses_; // of quotas, by the stints so far
};

} // namespace csl::local
