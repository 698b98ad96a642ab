#include "values/moves.hpp"

namespace csl::values {
namespace {

constexpr int kMostHolderDraws = 60;
constexpr int kMostThingsToScan = 3000;
constexpr int kUsualStretch = 8;

} // namespace

Moves::Moves(const Space& space, const State& state, Random& random)
    : space_(space), state_(state), random_(random), remembered_(space.circuit.cells.size()) {}

std::vector<MoveKind> Moves::kinds_for(int number) const {
  if (number >= count(space_.boards)) return {kRelocate, kExchange, kCrossTails, kReverse};
  const Board& board = space_.boards[number];
  std::vector kinds{kChange};
  if (board.columns.size() > 1) kinds.push_back(kRedraw);
  if (board.size() < 2) return kinds;
  for (const MoveKind kind : {kSwap, kEject, kFill, kSlide}) kinds.push_back(kind);
  if (board.sizes.size() > 1) kinds.push_back(kSwapAlong), kinds.push_back(kSwapStretch);
  if (std::ranges::any_of(board.columns, [&](const auto& column) {
        return space_.formula.leaves[column[0]].sort == Sort::kNumber;
      }))
    kinds.push_back(kTransfer);
  if (board.size() <= kMostThingsToScan) kinds.push_back(kRegroup), kinds.push_back(kRepack);
  if (board.size() <= kMostThingsToScan && board.columns.size() > 1) kinds.push_back(kDisplace);
  return kinds;
}

void Moves::start_over() {
  for (const int leaf : space_.movable) remembered_[leaf].fill(at(leaf));
  previous_.clear();
  for (const Tour& tour : space_.tours) {
    tour_ = &tour;
    std::vector<int>& previous = previous_.emplace_back(tour.round->leaves.size());
    for (int stop = 0; stop < count(previous); ++stop) previous[next(stop)] = stop;
  }
}

void Moves::note(std::span<const Change> changes) {
  for (const auto [leaf, value] : changes) {
    const Seat seat = space_.seats[leaf];
    if (const int tour = seat.board - count(space_.boards); tour >= 0) {
      tour_ = &space_.tours[tour];
      previous_[tour][next(seat.thing)] = seat.thing;
    } else if (std::ranges::find(remembered_[leaf], value) == remembered_[leaf].end()) {
      remembered_[leaf][random_.below(kRemembered)] = value;
    }
  }
}

std::span<const Change> Moves::propose(MoveKind kind, int leaf) {
  changes_.clear();
  if (!(kind >= kRelocate ? on_tour(kind, space_.seats[leaf]) : on_board(kind, leaf)))
    changes_.clear();
  steps += 4 + count(changes_);
  return changes_;
}

bool Moves::set(int leaf, Value value) {
  if (value == at(leaf)) return true;
  changes_.push_back({leaf, value});
  return space_.seats[leaf].board >= 0 && space_.circuit.cells[leaf].allows(value);
}

Value Moves::other_value(int leaf) {
  const Cell& cell = space_.circuit.cells[leaf];
  const Value now = at(leaf);
  if (cell.values.size() == 2) return cell.values[cell.values[0] == now];
  if (const Value old = remembered_[leaf][random_.below(kRemembered)];
      old != now && random_.chance(0.5))
    return old;
  const bool is_number = space_.formula.leaves[leaf].sort == Sort::kNumber;
  if (!cell.values.empty() && (!is_number || random_.chance(0.6))) return random_.pick(cell.values);
  const int bits =
      random_.below(std::bit_width(static_cast<std::uint64_t>(cell.most - cell.least)));
  const Value step = (Value{1} << bits) + static_cast<Value>(random_.next() % (Value{1} << bits));
  return std::clamp(random_.chance(0.5) ? now + step : now - step, cell.least, cell.most);
}

bool Moves::on_board(MoveKind kind, int leaf) {
  const Seat seat = space_.seats[leaf];
  const Board& board = space_.boards[seat.board];
  switch (kind) {
  case kChange: return set(leaf, other_value(leaf));
  case kRedraw:
    return std::ranges::all_of(board.columns, [&](const std::vector<int>& column) {
      const int own = column[seat.thing];
      return space_.seats[own].board < 0 || set(own, other_value(own));
    });
  case kSwap:
    return swap(board, seat.thing, random_.below(board.size()),
                random_.chance(0.5) ? seat.column : -1);
  case kEject: return eject(board, seat);
  case kSwapAlong:
  case kSwapStretch: return swap_stretch(board, seat, kind == kSwapStretch);
  case kFill:
  case kSlide: return rewrite_stretch(board, seat, kind == kFill);
  case kTransfer: {
    const int near =
        board.beside(seat.thing, random_.below(count(board.sizes)), random_.chance(0.5) ? 1 : -1);
    const int other =
        board.columns[seat.column]
                     [near >= 0 && random_.chance(0.5) ? near : random_.below(board.size())];
    const Value value = other_value(leaf);
    return other != leaf && set(leaf, value) && set(other, at(other) + at(leaf) - value);
  }
  case kDisplace: return displace(board, seat);
  case kRegroup: return regroup(board, seat);
  default: return repack(board, seat);
  }
}

// A column of -1 stands for all.
bool Moves::swap(const Board& board, int first, int second, int column) {
  for (int own = std::max(0, column); own < (column < 0 ? count(board.columns) : column + 1);
       ++own) {
    const int a = board.columns[own][first], b = board.columns[own][second];
    if (!set(a, at(b)) || !set(b, at(a))) return false;
  }
  return true;
}

bool Moves::eject(const Board& board, Seat seat) {
  const std::vector<int>& column = board.columns[seat.column];
  const Value vacated = at(column[seat.thing]);
  int leaf = column[seat.thing];
  Value wanted = other_value(leaf);
  for (int links = 1 + random_.below(2); links > 0; --links) {
    if (wanted == at(leaf) || !set(leaf, wanted)) return false;
    int draws = kMostHolderDraws;
    do leaf = random_.pick(column);
    while (at(leaf) != wanted && --draws > 0);
    steps += (kMostHolderDraws - draws) / 3;
    if (draws == 0 || space_.seats[leaf].board < 0 ||
        std::ranges::count(changes_, leaf, &Change::leaf))
      return false;
    wanted = links == 1 && random_.chance(0.7) ? vacated : other_value(leaf);
  }
  return set(leaf, wanted);
}

bool Moves::swap_stretch(const Board& board, Seat seat, bool is_long) {
  const int axes = count(board.sizes), across = random_.chance(0.7) ? 0 : random_.below(axes);
  const int other = board.beside(
      seat.thing, across, random_.below(board.sizes[across]) - board.along(seat.thing, across));
  if (other < 0 || other == seat.thing) return false;
  const int axis = (across + 1 + random_.below(axes - 1)) % axes;
  const int length = !is_long ? 1
                              : 1 + (random_.chance(0.8) ? 1 + random_.below(kUsualStretch - 2)
                                                         : random_.below(board.sizes[axis]));
  for (int step = -random_.below(length), last = step + length; step < last; ++step) {
    const int a = board.beside(seat.thing, axis, step), b = board.beside(other, axis, step);
    if (a >= 0 && b >= 0 && !swap(board, a, b, -1)) return false;
  }
  return true;
}

bool Moves::rewrite_stretch(const Board& board, Seat seat, bool fills) {
  const int axes = count(board.sizes), axis = random_.chance(0.8) ? axes - 1 : random_.below(axes);
  const std::vector<int>& column = board.columns[seat.column];
  const int length = 1 + random_.distance(fills ? std::min(kUsualStretch / 2, board.sizes[axis])
                                                : board.sizes[axis] - 1);
  stretch_.clear();
  for (int step = -random_.below(length), last = step + length; step < last; ++step)
    if (const int thing = board.beside(seat.thing, axis, step); thing >= 0)
      stretch_.push_back(column[thing]);
  const int size = count(stretch_);
  if (fills) {
    const Value value =
        random_.chance(0.5) ? at(random_.pick(stretch_)) : other_value(column[seat.thing]);
    return std::ranges::all_of(stretch_, [&](int leaf) { return set(leaf, value); });
  }
  const int way = random_.below(4),
            turn = std::min(size - 1, random_.distance(std::max(1, size / 2)));
  for (int i = 0; i < size; ++i) {
    // The last way swaps the stretch's two ends.
    const int ends = i < turn ? i + size - turn : i >= size - turn ? i - size + turn : i;
    const int from = way == 0   ? size - 1 - i
                     : way == 3 ? ends
                                : (i + (way == 1 ? turn : size - turn)) % size;
    if (!set(stretch_[i], at(stretch_[from]))) return false;
  }
  return true;
}

bool Moves::displace(const Board& board, Seat seat) {
  const std::vector<int>& column = board.columns[seat.column];
  const int axis = count(board.sizes) - 1;
  stretch_.clear();
  for (int place = 0; place < board.sizes[axis]; ++place)
    if (const int thing = board.beside(seat.thing, axis, place - board.along(seat.thing, axis));
        thing >= 0)
      stretch_.push_back(thing);
  const Value value =
      random_.chance(0.3) ? at(column[random_.pick(stretch_)]) : other_value(column[seat.thing]);
  if (count(stretch_) > 2 * kUsualStretch || random_.chance(0.6)) stretch_ = {seat.thing};
  for (const int thing : stretch_) {
    const Value vacated = at(column[thing]);
    if (vacated == value) continue;
    if (!set(column[thing], value)) return false;
    const auto agrees = [&](int other) {
      return std::ranges::all_of(board.columns, [&](const std::vector<int>& own) {
        return &own == &column || at(own[other]) == at(own[thing]);
      });
    };
    int twin = 0;
    while (twin < board.size() && (at(column[twin]) != value || !agrees(twin))) ++twin;
    steps += twin / 8;
    if (twin == board.size() || std::ranges::count(changes_, column[twin], &Change::leaf)) continue;
    if (!set(column[twin], vacated)) return false;
  }
  return true;
}

bool Moves::regroup(const Board& board, Seat seat) {
  const std::vector<int>& column = board.columns[seat.column];
  const Value from = at(column[seat.thing]), to = other_value(column[seat.thing]);
  const bool swaps = random_.chance(0.6), is_local = board.sizes.size() > 1 && random_.chance(0.7);
  const auto trade = [&](int leaf) {
    return at(leaf) == from ? set(leaf, to) : !swaps || at(leaf) != to || set(leaf, from);
  };
  if (!is_local) return steps += board.size() / 4, std::ranges::all_of(column, trade);
  const int axis = random_.below(count(board.sizes));
  for (int to_place = 0; to_place < board.sizes[axis]; ++to_place, ++steps)
    if (const int thing = board.beside(seat.thing, axis, to_place - board.along(seat.thing, axis));
        thing >= 0 && !trade(column[thing]))
      return false;
  return true;
}

// The values are places in a queue. It leaves its own, and joins another or pushes in before it.
bool Moves::repack(const Board& board, Seat seat) {
  const std::vector<int>& column = board.columns[seat.column];
  const int leaf = column[seat.thing];
  const Value from = at(leaf), line = board.line;
  const auto is_in_line = [&](Value a, Value b) {
    return line == 0 || (a + line - 1) / line == (b + line - 1) / line;
  };
  const bool is_whole = random_.chance(0.4), joins = random_.chance(is_whole ? 0.25 : 0.7);
  Value to = at(random_.pick(column)) + (!joins && random_.chance(0.3));
  if (line && random_.chance(0.03)) to = 1 + (other_value(leaf) - 1) / line * line;
  if (joins && to == from) return false;
  steps += board.size() / 2;
  const bool empties =
      is_whole || std::ranges::none_of(column, [&](int x) { return x != leaf && at(x) == from; });
  const auto closed_up = [&](Value x) { return x - (empties && x > from && is_in_line(x, from)); };
  to = closed_up(to);
  for (const int other : column) {
    const Value x = closed_up(at(other));
    const bool moves = other == leaf || (is_whole && at(other) == from);
    if (!set(other, moves ? to : x + (!joins && x >= to && is_in_line(x, to)))) return false;
  }
  return true;
}

} // namespace csl::values
