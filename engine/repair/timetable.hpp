// A schedule from which tasks can be lifted and put down again. Modes and lengths stay as they are
// in the solution that it is read from, and it knows only precedences, capacities and breaks.
#pragma once

#include "schedule/state.hpp"

namespace csl {

class Timetable {
public:
  struct Gap {
    int other;
    Value least; // between the two starts
  };
  struct Claim {
    int resource;
    Value amount;
  };
  struct Piece {
    int task;
    Value start, length, earliest, latest;
    std::optional<Value> wanted;
    std::vector<Gap> before, after;
    std::vector<Claim> claims;
    bool is_down = true;
  };

  static bool suits(const schedule::Model& model);
  // The state has the solution's choices.
  Timetable(const schedule::State& state, const Values& solution);

  std::vector<Piece> pieces;

  const std::vector<int>& users(int resource) const { return resources_[resource].users; }
  void lift(int piece);
  void put_down(int piece, Value start);
  // The nearest start, from this one on in the direction given, at which there is room.
  Value find_room(int piece, Value start, bool goes_later) const;
  // Appends the pieces that are down and would overlap this one where it has no room.
  void append_blockers(int piece, Value start, std::vector<int>& out) const;
  // By point. Absent tasks have no times.
  Values times() const;

private:
  struct Step {
    Value time, room;
  };
  struct Resource {
    std::vector<Step> steps;
    std::vector<int> users;
  };

  void open_resources(const schedule::State& state);
  void add_piece(const schedule::State& state, int task, const Values& solution);
  void add_arc(const schedule::Arc& arc);
  void take(int resource, Value from, Value until, Value amount);
  Value shift_for(const Claim& claim, Value start, Value length, bool goes_later) const;

  std::vector<Resource> resources_;
  std::vector<int> pieces_of_; // by task, or -1
};

} // namespace csl
