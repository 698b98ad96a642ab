// What is left of the cumulative resources and the stocks over time, as tasks are placed on them.
#pragma once

#include "schedule/assignment.hpp"

namespace csl::schedule {

// The room on the resources that share a word, as a step function. Nothing is kept for each unit
// of time, so its cost depends only on the number of tasks.
class Profile {
public:
  struct Step {
    Value time;
    Word room; // with its guard bits set
  };

  Profile(std::vector<Step> steps, Word guards) : steps_(std::move(steps)), guards_(guards) {}

  // The first start from this one on at which the amounts fit for so long.
  Value first_fit(Value start, Value length, Word amounts) {
    const Step* step = &steps_[found_ = step_at(start)];
    for (Value end = start + length; step->time < end; ++step)
      if (((step->room - amounts) & guards_) != guards_) {
        start = step[1].time;
        end = start + length;
        found_ = static_cast<int>(step + 1 - steps_.data());
      }
    return start;
  }

  // The amounts must fit.
  void take(Value start, Value end, Word amounts) {
    int i =
        steps_[found_].time <= start && start < steps_[found_ + 1].time ? found_ : step_at(start);
    if (steps_[i].time < start) split(i++, start);
    for (; steps_[i + 1].time < end; ++i) steps_[i].room -= amounts;
    if (steps_[i + 1].time > end) split(i, end);
    steps_[i].room -= amounts;
  }

  int size() const { return count(steps_); }

private:
  int step_at(Value time) const {
    const Step* base = steps_.data();
    for (std::size_t left = steps_.size(); left > 1; left -= left / 2)
      base += base[left / 2].time <= time ? left / 2 : 0;
    return static_cast<int>(base - steps_.data());
  }
  void split(int i, Value time) { steps_.insert(steps_.begin() + i + 1, {time, steps_[i].room}); }

  std::vector<Step> steps_; // the first is before all times, and the last after
  Word guards_;
  int found_ = 0;
};

// The distance of a stock from one of its limits, as a step function.
class Reservoir {
public:
  explicit Reservoir(Value room) : steps_{{0, room}} {}

  // The time from which the amount is there for good, and how much of it never is.
  std::pair<Value, Value> ready_for(Value amount) const;
  void take(Value time, Value amount);
  int size() const { return count(steps_); }

private:
  struct Step {
    Value time, room;
  };
  std::vector<Step> steps_;
};

struct Timeline {
  // With no task placed.
  Timeline(const Model& model, const Expressions& expressions);

  void place(const Model& model, const Needs& needs, Value start, Value end) {
    if (start < end)
      for (const auto [profile, amounts] : needs.claims)
        profiles[profile].take(start, end, amounts);
    for (const auto [limit, amount, is_at_end] : needs.events)
      if (model.is_timed[limit]) reservoirs[limit].take(is_at_end ? end : start, amount);
  }
  int size() const;

  std::vector<Profile> profiles;
  std::vector<Reservoir> reservoirs; // by limit, if any is timed
};

// How far a stock's initial level is from a limit.
Value room_at(int limit, const Structure& structure, const Expressions& expressions);

} // namespace csl::schedule
