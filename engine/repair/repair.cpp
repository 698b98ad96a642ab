#include "repair/repair.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace csl {
namespace {

constexpr int kMovesPerTurn = 500;
constexpr int kMostLifted = 100, kMostNeighbours = 10;
constexpr double kHottest = 1, kColdest = 0.03; // in typical lengths of a task
constexpr double kFirstMovesEach = 10, kCycleGrowth = 2.5;
constexpr double kPushingShare = 0.5, kPullingShare = 0.15; // of the moves

} // namespace

Value Repair::cost_of(int number) const {
  const Timetable::Piece& piece = timetable_->pieces[number];
  const Value shift = piece.wanted ? std::abs(piece.start - *piece.wanted) : 0;
  return problem_.distance == Distance::kShift ? shift : typical_length_ * (shift > 0);
}

// Each cycle is longer than the last, and starts from the best that any search has.
void Repair::start_cycle() {
  const Solution incumbent = shared_.incumbent();
  state_.load(state_.model.plan_of(*incumbent));
  const auto& pieces = timetable_.emplace(state_, *incumbent).pieces;
  Value length = 0, displaced = 0;
  for (const Timetable::Piece& piece : pieces) length += piece.length;
  typical_length_ = 1 + length / std::max(1, count(pieces));
  best_starts_.clear();
  cost_ = 0;
  for (int piece = 0; piece < count(pieces); ++piece) {
    best_starts_.push_back(pieces[piece].start);
    cost_ += cost_of(piece);
    displaced += cost_of(piece) > 0;
  }
  least_cost_ = first_cost_ = cost_;
  touched_at_.assign(pieces.size(), -1);
  entered_at_.assign(pieces.size(), -1);
  cycle_start_ = move_;
  cycle_length_ = static_cast<std::int64_t>(kFirstMovesEach * static_cast<double>(displaced) *
                                            std::pow(kCycleGrowth, std::min(cycles_++, 7)));
  effort_ += 4 * count(pieces);
}

void Repair::finish_cycle() {
  if (least_cost_ < first_cost_) {
    for (int piece = 0; piece < count(best_starts_); ++piece)
      timetable_->pieces[piece].start = best_starts_[piece];
    const bool holds =
        publisher_.publish({state_.plan(), timetable_->times(), {}}, Finder::kRepair);
    failures_ = holds ? 0 : failures_ + 1;
    effort_ += 10 * count(problem_.lower);
  }
  timetable_.reset();
}

std::int64_t Repair::take_turn() {
  effort_ = 100;
  if (!timetable_) start_cycle();
  std::vector<int> displaced;
  for (int piece = 0; piece < count(timetable_->pieces); ++piece)
    if (cost_of(piece) > 0) displaced.push_back(piece);
  const double progress =
      static_cast<double>(move_ - cycle_start_) / static_cast<double>(cycle_length_ + 1);
  temperature_ =
      static_cast<double>(typical_length_) * kHottest * std::pow(kColdest / kHottest, progress);
  for (int i = 0; i < kMovesPerTurn && !displaced.empty(); ++i) try_move(random_.pick(displaced));
  if (displaced.empty() || move_ - cycle_start_ >= cycle_length_) finish_cycle();
  return effort_;
}

void Repair::try_move(int seed) {
  ++move_;
  const Value before = cost_;
  lifted_.clear();
  queue_.clear();
  push_chance_ = random_.chance(kPushingShare) ? random_.fraction() : 0;
  ruin(seed);
  const Value wanted = timetable_->pieces[seed].wanted.value_or(lifted_[0].second);
  bool fits = !random_.chance(kPullingShare) || pull(seed, std::min(wanted, lifted_[0].second - 1));
  for (int next = 0; fits && next < count(queue_); ++next) fits = place(queue_[next]);
  effort_ += 3 * count(lifted_);
  if (fits &&
      static_cast<double>(cost_ - before) <= -temperature_ * std::log(1 - random_.fraction())) {
    if (cost_ >= least_cost_) return;
    least_cost_ = cost_;
    for (int piece = 0; piece < count(best_starts_); ++piece)
      best_starts_[piece] = timetable_->pieces[piece].start;
    return;
  }
  for (const auto& [piece, start] : lifted_)
    if (timetable_->pieces[piece].is_down) timetable_->lift(piece);
  for (const auto& [piece, start] : lifted_) timetable_->put_down(piece, start);
  cost_ = before;
}

// Lifts the seed and some neighbours on a resource, then whatever is late behind them.
void Repair::ruin(int seed) {
  const auto& pieces = timetable_->pieces;
  const Timetable::Piece& own = pieces[seed];
  lift(seed);
  if (!own.claims.empty()) {
    const Value centre =
        random_.chance(0.5) ? own.start : std::midpoint(own.start, own.wanted.value_or(own.start));
    const Value focus = random_.chance(0.3) ? own.wanted.value_or(centre) : centre;
    scratch_ = timetable_->users(random_.pick(own.claims).resource);
    const auto nearest =
        scratch_.begin() + std::min(count(scratch_), 1 + random_.below(kMostNeighbours));
    std::ranges::partial_sort(scratch_, nearest, {}, [&](int x) {
      return std::pair(std::abs(pieces[x].start - focus), x);
    });
    for (auto other = scratch_.begin(); other != nearest; ++other)
      if (pieces[*other].is_down) lift(*other);
    effort_ += count(scratch_) / 16;
  }
  random_.shuffle(queue_);
  for (int next = 0; next < count(queue_) && count(queue_) < kMostLifted / 2; ++next)
    for (const Timetable::Gap& gap : pieces[queue_[next]].after)
      if (const Timetable::Piece& x = pieces[gap.other];
          x.is_down && x.start > x.wanted.value_or(kInfinity))
        lift(gap.other);
}

void Repair::lift(int piece) {
  if (std::exchange(touched_at_[piece], move_) != move_)
    lifted_.emplace_back(piece, timetable_->pieces[piece].start);
  cost_ -= cost_of(piece);
  timetable_->lift(piece);
  entered_at_[piece] = -1;
  queue_.push_back(piece);
}

// Puts a piece down as near as it can to where it is wanted, after those that precede it.
bool Repair::place(int number) {
  const auto& pieces = timetable_->pieces;
  const Timetable::Piece& piece = pieces[number];
  if (piece.is_down || std::exchange(entered_at_[number], move_) == move_) return true;
  if (count(queue_) > kMostLifted) return false;
  for (const Timetable::Gap& gap : piece.before)
    if (gap.least >= 0 && !place(gap.other)) return false;
  Value earliest = piece.earliest;
  for (const auto [other, least] : piece.before)
    if (pieces[other].is_down) earliest = std::max(earliest, pieces[other].start + least);
  const Value ideal = std::max(earliest, std::min(piece.wanted.value_or(earliest), piece.latest));
  Value start = timetable_->find_room(number, ideal, true);
  if (start != ideal && random_.chance(push_chance_) && make_room(number, ideal)) start = ideal;
  if (start != ideal && ideal > earliest)
    if (const Value sooner = timetable_->find_room(number, ideal, false);
        sooner >= earliest && (start > piece.latest || ideal - sooner < start - ideal))
      start = sooner;
  if (start > piece.latest) return false;
  timetable_->put_down(number, start);
  cost_ += cost_of(number);
  for (const auto [other, least] : piece.after)
    if (pieces[other].is_down && pieces[other].start < start + least) lift(other);
  return true;
}

// Puts a piece down no later than `latest`, and pulls those that precede it ahead of it.
bool Repair::pull(int number, Value latest) {
  const auto& pieces = timetable_->pieces;
  const Timetable::Piece& piece = pieces[number];
  for (const auto [other, least] : piece.after)
    if (pieces[other].is_down) latest = std::min(latest, pieces[other].start - least);
  latest = std::min(latest, piece.latest);
  if (latest < piece.earliest || count(queue_) > kMostLifted) return false;
  Value start = timetable_->find_room(number, latest, false);
  if (start != latest && random_.chance(push_chance_) && make_room(number, latest)) start = latest;
  if (start < piece.earliest) return false;
  timetable_->put_down(number, start);
  cost_ += cost_of(number);
  for (const auto [other, least] : piece.before) {
    if (pieces[other].is_down && pieces[other].start + least <= start) continue;
    if (pieces[other].is_down) lift(other);
    if (!pull(other, std::min(start - least, pieces[other].wanted.value_or(kInfinity))))
      return false;
  }
  return true;
}

// Lifts tasks that this move has not touched yet.
bool Repair::make_room(int piece, Value start) {
  scratch_.clear();
  timetable_->append_blockers(piece, start, scratch_);
  random_.shuffle(scratch_);
  effort_ += 4;
  for (const int blocker : scratch_) {
    if (touched_at_[blocker] != move_) lift(blocker);
    if (timetable_->find_room(piece, start, true) == start) return true;
  }
  return false;
}

} // namespace csl
