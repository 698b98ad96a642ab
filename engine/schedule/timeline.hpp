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

  // How long the amounts fit from a start at which they do, up to a limit.
  Value room_from(Value start, Value limit, Word amounts) const {
    const Step* step = &steps_[step_at(start)];
    while (step->time < start + limit && ((step->room - amounts) & guards_) == guards_) ++step;
    return std::min(limit, step->time - start);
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
  // `full` is the distance after a refill.
  Reservoir(Value room, Value full) : steps_{{-1, room, false}}, full_(full) {}

  // The time from which the amount is there for good, and how much of it never is.
  std::pair<Value, Value> ready_for(Value amount) const;
  void take(Value time, Value amount);
  void refill(Value time);
  int size() const { return count(steps_); }

private:
  struct Step {
    Value time, room;
    bool is_refill;
  };

  int step_for(Value time);
  void lower_from(int step, Value amount);

  std::vector<Step> steps_;
  Value full_;
};

// A piece of a split task, or the work of changing a machine over for a task.
struct Part {
  Value start, end;
  int machine = -1;

  bool operator==(const Part&) const = default;
};
using Parts = std::vector<Part>;

struct Timeline {
  // With no task placed.
  Timeline(const Model& model, const Expressions& expressions);

  void place(const Model& model, const Needs& needs, Value start, Value end, const Parts& parts) {
    const bool is_split = needs.is_intricate && place_parts(model, needs, parts);
    if (start < end && !is_split) take(needs.claims, start, end);
    for (const auto [limit, amount, is_at_end, is_refill] : needs.events) {
      if (!model.is_timed[limit]) continue;
      is_refill ? reservoirs[limit].refill(end)
                : reservoirs[limit].take(is_at_end ? end : start, amount);
    }
  }
  void take(const std::vector<Claim>& claims, Value start, Value end) {
    for (const auto [profile, amounts] : claims) profiles[profile].take(start, end, amounts);
  }
  // Returns whether they are pieces.
  bool place_parts(const Model& model, const Needs& needs, const Parts& parts);
  // The first start from this one on at which work fits unbroken.
  Value first_fit(const std::vector<Claim>& claims, const Breaks* breaks, Value start,
                  Value length);
  int size() const;

  std::vector<Profile> profiles;
  std::vector<Reservoir> reservoirs; // by limit, if any is timed
};

// How far a stock's initial level is from a limit.
Value room_at(int limit, const Structure& structure, const Expressions& expressions);
// How far a refill leaves it from its lowest level.
Value full_room(int stock, const Structure& structure, const Expressions& expressions);
// How far all tasks together may move it towards a limit.
Value budget_at(int limit, const Model& model, const Expressions& expressions);

} // namespace csl::schedule
