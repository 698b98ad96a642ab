// All that the searches over one formula share: its circuit, and how its cells are laid out.
#pragma once

#include "model/problem.hpp"
#include "values/state.hpp"

namespace csl::values {

// A grid without the leaves that the search does not choose.
struct Board {
  std::vector<int> sizes, strides, places;
  std::vector<int> things; // at each place, or -1
  std::vector<std::vector<int>> columns;
  int line = 0;

  int size() const { return count(places); }
  int along(int thing, int axis) const { return places[thing] / strides[axis] % sizes[axis]; }
  // The thing so many steps along an axis, or -1.
  int beside(int thing, int axis, int steps) const {
    const int to = along(thing, axis) + steps;
    return to < 0 || to >= sizes[axis] ? -1 : things[places[thing] + steps * strides[axis]];
  }
};

// A round's stops are numbered from 0. Those that cost the same to leave are taken for depots.
struct Tour {
  const Round* round;
  std::vector<int> stops; // by code, from `first_code` on
  Value first_code;
  std::vector<std::vector<int>> nearest;
  std::vector<bool> is_depot;
};

struct Seat {
  int board = -1, column = 0, thing = 0; // for a stop, `board` counts on past the boards
};

class Space {
public:
  // It may throw `Unsuited`.
  Space(const Formula& given, const Problem& whole);

  const Formula& formula;
  const Problem& problem;
  Circuit circuit;
  std::vector<Board> boards;
  std::vector<Tour> tours;
  std::vector<Seat> seats; // of each leaf
  std::vector<int> movable; // leaves

  // The least value of each cell, and each round in the order of its stops.
  Values first_inputs() const;
  // Takes what it can from values of the program's variables.
  Values inputs_from(std::span<const std::optional<Value>> values) const;
  // The program with the leaves fixed as in the state, or none if one is out of its range.
  std::optional<Problem> pinned(const State& state) const;

private:
  bool is_interchangeable(const Ranking& ranking, State& state) const;
  void add_board(const Grid& grid);
  void add_tour(const Round& round);

  std::vector<const Ranking*> dropped_;
};

} // namespace csl::values
