// A schedule from which tasks can be lifted and put down again. Modes and lengths stay as they are
// in the solution that it is read from, and it knows only precedences, capacities and breaks.
#pragma once

#include "model/problem.hpp"

namespace csl {

class Timeline {
public:
  struct Gap {
    int other;
    Value least; // between the two starts
  };
  struct Claim {
    int resource;
    Value from, until, amount; // times count from the task's start
  };
  struct Piece {
    Var var;
    Value start, earliest, latest;
    std::optional<Value> wanted;
    std::vector<Gap> before, after;
    std::vector<Claim> claims;
    bool is_down = true;
  };

  static bool suits(const Problem& problem);
  Timeline(const Problem& problem, const Values& solution);

  std::vector<Piece> pieces;

  const std::vector<int>& users(int resource) const { return resources_[resource].users; }
  void lift(int piece);
  void put_down(int piece, Value start);
  // The nearest start, from this one on in the direction given, at which there is room.
  Value find_room(int piece, Value start, bool goes_later) const;
  // Appends the pieces that are down and would overlap this one where it has no room.
  void append_blockers(int piece, Value start, std::vector<int>& out) const;
  // The problem with all that this schedule settles fixed.
  Problem pinned() const;

private:
  struct Step {
    Value time, room;
  };
  struct Resource {
    std::vector<Step> steps;
    std::vector<int> users;
  };

  int piece_of(Var var);
  void add_user(const Interval& x, Value amount);
  void add_edge(const Edge& edge);
  void take(int resource, Value from, Value until, Value amount);
  Value shift_for(const Claim& claim, Value start, bool goes_later) const;

  const Problem& problem_;
  const Values solution_;
  std::vector<Resource> resources_;
  std::vector<int> owners_; // the piece that each start or end belongs to, or -1
  std::vector<Var> settled_;
};

} // namespace csl
