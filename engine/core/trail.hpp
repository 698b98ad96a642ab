// The bounds of all variables, and the history of how they came about.
#pragma once

#include <initializer_list>
#include <span>

#include "core/literal.hpp"

namespace csl {

// Who made an inference, and a number from which they can explain it later.
struct Reason {
  std::int32_t owner; // a propagator's number, or one of the constants below
  std::int32_t data;

  static constexpr std::int32_t kDecision = -1;
  static constexpr std::int32_t kClause = -2;
  static constexpr std::int32_t kEdge = -3;
  static constexpr std::int32_t kCycle = -4;
};

using EventId = std::int32_t;
constexpr EventId kAtRoot = -1;

struct Event {
  Lit literal;
  Value previous_bound;
  EventId previous; // on the same signed variable
  std::int32_t level;
  Reason reason;
};

class Trail {
public:
  Var add_variable(Value lower, Value upper) {
    for (Value bound : {lower, -upper}) {
      bounds_.push_back(bound);
      root_bounds_.push_back(bound);
      latest_.push_back(kAtRoot);
    }
    return variables() - 1;
  }
  Var variables() const { return static_cast<Var>(bounds_.size() / 2); }

  Value least(Signed x) const { return bounds_[x.index()]; }
  Value most(Signed x) const { return -least(-x); }
  Value least(View x) const { return least(x.subject) + x.offset; }
  Value most(View x) const { return most(x.subject) + x.offset; }
  Value least_at_root(Signed x) const { return root_bounds_[x.index()]; }
  bool is_true(Lit literal) const { return least(literal.subject()) >= literal.bound(); }
  bool is_false(Lit literal) const { return most(literal.subject()) < literal.bound(); }
  bool is_open(Lit literal) const { return !is_true(literal) && !is_false(literal); }
  bool is_fixed(Var var) const { return bounds_[2 * var] == -bounds_[2 * var + 1]; }

  // The state just before event `moment`.
  Value least_before(Signed x, EventId moment) const {
    Value bound = least(x);
    for (EventId id = latest(x); id >= moment; id = events_[id].previous)
      bound = events_[id].previous_bound;
    return bound;
  }
  Value least_before(View x, EventId moment) const {
    return least_before(x.subject, moment) + x.offset;
  }
  bool was_true(Lit literal, EventId moment) const {
    return is_true(literal) && least_before(literal.subject(), moment) >= literal.bound();
  }

  // The event that made a true literal true.
  EventId cause_of(Lit literal) const {
    const Value bound = literal.bound();
    if (bound <= least_at_root(literal.subject())) return kAtRoot;
    EventId id = latest(literal.subject());
    while (events_[id].previous_bound >= bound) id = events_[id].previous;
    return id;
  }

  // Makes a literal true. Returns false, and records the failure, if it is false.
  bool set(Lit literal, Reason reason) {
    if (is_true(literal)) return true;
    if (is_false(literal)) {
      failure_ = {Lit(literal.subject(), most(literal.subject()) + 1), 0, kAtRoot, level(), reason};
      return false;
    }
    const std::uint32_t index = literal.subject().index();
    events_.push_back({literal, bounds_[index], latest_[index], level(), reason});
    bounds_[index] = literal.bound();
    latest_[index] = size() - 1;
    return true;
  }
  // The weakest false literal that the last failed `set` called for, with its reason.
  const Event& failure() const { return failure_; }

  EventId size() const { return static_cast<EventId>(events_.size()); }
  const Event& operator[](EventId id) const { return events_[id]; }
  EventId latest(Signed x) const { return latest_[x.index()]; }
  int level() const { return count(levels_); }
  EventId level_start(int level) const { return level ? levels_[level - 1].events : 0; }

  void decide(Lit literal) {
    levels_.push_back({size(), count(notes_)});
    set(literal, {Reason::kDecision, 0});
  }

  void backtrack(int level) {
    const LevelStart start = levels_[level];
    for (EventId id = size() - 1; id >= start.events; --id) {
      const Event& event = events_[id];
      bounds_[event.literal.subject().index()] = event.previous_bound;
      latest_[event.literal.subject().index()] = event.previous;
    }
    events_.resize(start.events);
    notes_.resize(start.notes);
    levels_.resize(level);
  }

  // At level 0, turns all events into plain facts.
  void forget_history() {
    for (const Event& event : events_) {
      root_bounds_[event.literal.subject().index()] = event.literal.bound();
      latest_[event.literal.subject().index()] = kAtRoot;
    }
    events_.clear();
    notes_.clear();
  }

  // Keeps a few numbers for an explanation, for as long as the current level lasts.
  std::int32_t note(std::initializer_list<Value> numbers) {
    const auto position = count(notes_);
    notes_.insert(notes_.end(), numbers);
    return position;
  }
  const Value* note_at(std::int32_t position) const { return &notes_[position]; }

  std::int32_t note_literals(std::span<const Lit> literals) {
    const auto position = note({count(literals)});
    for (Lit literal : literals) notes_.push_back(literal.bits());
    return position;
  }
  void read_literals(std::int32_t position, Lits& out) const {
    for (Value i = 1; i <= notes_[position]; ++i)
      out.push_back(Lit::from_bits(notes_[position + i]));
  }

private:
  struct LevelStart {
    EventId events;
    std::int32_t notes;
  };

  Values bounds_;
  Values root_bounds_;
  std::vector<EventId> latest_;
  std::vector<Event> events_;
  std::vector<LevelStart> levels_;
  Values notes_;
  Event failure_{};
};

} // namespace csl
