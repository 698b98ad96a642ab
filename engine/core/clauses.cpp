#include "core/clauses.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <tuple>
#include <utility>

namespace csl {
namespace {

// Clauses on few decision levels are worth more (Audemard and Simon 2009).
constexpr int kLastingLbd = 2;
constexpr int kGoodLbd = 6;
constexpr int kMostLbd = 4095;
constexpr Value kMostShelvesEach = 64;
constexpr Value kMostShelves = 1 << 21;

int lives_for(int lbd) { return lbd <= kGoodLbd ? 2 : 1; }

} // namespace

void Clauses::grow() {
  while (shelves_.size() < 2 * trail_.variables()) {
    shelves_.push_back({trail_.least(Signed::at(count(shelves_))) + 1, count(watches_), 0, 0});
    watches_.emplace_back();
  }
}

void Clauses::build_shelves() {
  const Value most_shelves = std::clamp<Value>(kMostShelves / count(shelves_), 1, kMostShelvesEach);
  std::int32_t total = 0;
  for (int index = 0; index < count(shelves_); ++index) {
    const Signed x = Signed::at(index);
    const Value span = std::max<Value>(0, trail_.most(x) - trail_.least(x) - 1);
    const auto shift =
        static_cast<std::int16_t>(std::bit_width(static_cast<std::uint64_t>(span / most_shelves)));
    shelves_[index] = {trail_.least(x) + 1, total, shift, static_cast<std::int16_t>(span >> shift)};
    total += shelves_[index].last + 1;
  }
  watches_.resize(total);
  for (auto& list : watches_) list.clear();
}

bool Clauses::add(Lits literals, int lbd) {
  if (std::ranges::any_of(literals, [&](Lit x) { return trail_.is_true(x); })) return true;
  std::erase_if(literals, [&](Lit x) { return trail_.is_false(x); });
  std::ranges::sort(literals, {}, [](Lit x) { return std::pair(x.subject(), x.bound()); });
  const auto weaker = std::ranges::unique(literals, {}, &Lit::subject);
  literals.erase(weaker.begin(), weaker.end());
  for (int i = 1; i < count(literals); ++i)
    if (literals[i].subject() == -literals[i - 1].subject() &&
        literals[i].bound() + literals[i - 1].bound() <= 1)
      return true;
  if (literals.size() < 2)
    return trail_.set(literals.empty() ? kFalse : literals[0], {Reason::kDecision, 0});
  store(literals, lbd);
  return true;
}

void Clauses::learn(const Lits& literals, int lbd) {
  if (literals.size() == 1)
    trail_.set(literals[0], {Reason::kDecision, 0});
  else
    trail_.set(literals[0], {Reason::kClause, store(literals, lbd)});
}

std::int32_t Clauses::store(const Lits& literals, int lbd) {
  const auto clause = count(slots_);
  Header header{};
  header.size = literals.size();
  header.resume = 2;
  header.lbd = std::min(lbd, kMostLbd);
  header.lives = lives_for(lbd) - 1;
  slots_.emplace_back(header);
  slots_.insert(slots_.end(), literals.begin(), literals.end());
  watch(literals[0], literals[1], clause, literals.size() == 2);
  watch(literals[1], literals[0], clause, literals.size() == 2);
  return clause;
}

inline void Clauses::watch(Lit literal, Lit blocker, std::int32_t clause, bool is_binary) {
  using Limits = std::numeric_limits<std::int32_t>;
  const Lit falsifier = ~literal;
  // A threshold that does not fit wakes the watch early, never late.
  const Value bound = falsifier.bound();
  const auto threshold =
      static_cast<std::int32_t>(std::clamp<Value>(bound, Limits::min(), Limits::max()));
  watches_[shelves_[falsifier.subject().index()].at(bound)].push_back(
      {blocker, threshold, static_cast<std::uint32_t>(clause), is_binary && threshold == bound});
}

bool Clauses::propagate(Lit risen, Value previous) {
  const Shelves& shelves = shelves_[risen.subject().index()];
  for (std::int32_t shelf = shelves.at(previous + 1), last = shelves.at(risen.bound());
       shelf <= last; ++shelf)
    if (!watches_[shelf].empty() && !visit(watches_[shelf], risen)) return false;
  return true;
}

inline bool Clauses::visit(std::vector<Watch>& watches, Lit risen) {
  const Signed x = risen.subject();
  const Value reached = std::max<Value>(risen.bound(), std::numeric_limits<std::int32_t>::min());
  Watch* next = watches.data();
  Watch* end = next + watches.size();
  bool holds = true;
  while (next != end && holds) {
    Watch& entry = *next++;
    if ((entry.threshold > reached) | trail_.is_true(entry.blocker)) continue;
    const auto clause = static_cast<std::int32_t>(entry.clause);
    if (entry.is_binary) {
      holds = trail_.set(entry.blocker, {Reason::kClause, clause});
      continue;
    }
    Header& header = slots_[clause].header;
    Slot* literals = &slots_[clause + 1];
    if (literals[0].literal.subject() == -x) std::swap(literals[0].literal, literals[1].literal);
    const Lit other = literals[0].literal;
    entry.blocker = other;
    if (trail_.is_true(other) || !trail_.is_false(literals[1].literal)) continue;

    const int size = header.size, resume = header.resume;
    int found = resume;
    while (found < size && trail_.is_false(literals[found].literal)) ++found;
    if (found == size) {
      found = 2;
      while (found < resume && trail_.is_false(literals[found].literal)) ++found;
      if (found == resume) {
        holds = trail_.set(other, {Reason::kClause, clause});
        continue;
      }
    }
    header.resume = found;
    const Lit replacement = literals[found].literal;
    if (trail_.is_true(replacement)) {
      entry.blocker = replacement;
      continue;
    }
    // A clause has one literal on each signed variable, so the new watch is in another list.
    std::swap(literals[1].literal, literals[found].literal);
    watch(replacement, other, clause, false);
    *--next = *--end;
  }
  watches.resize(end - watches.data());
  return holds;
}

void Clauses::explain(Lit wanted, std::int32_t clause, Lits& out) const {
  const int size = slots_[clause].header.size;
  for (int i = 1; i <= size; ++i)
    if (const Lit literal = slots_[clause + i].literal; literal.subject() != wanted.subject())
      out.push_back(~literal);
}

Lits Clauses::literals_of(std::int32_t clause) const {
  Lits literals;
  for (int i = 1; i <= static_cast<int>(slots_[clause].header.size); ++i)
    literals.push_back(slots_[clause + i].literal);
  return literals;
}

void Clauses::mark_useful(std::int32_t clause) {
  Header& header = slots_[clause].header;
  if (header.lbd <= kLastingLbd) return;
  if (header.lives == 0) header.lbd = std::clamp<int>(lbd_now(clause), kLastingLbd + 1, header.lbd);
  header.lives = lives_for(header.lbd);
}

int Clauses::lbd_now(std::int32_t clause) {
  level_stamps_.resize(std::max<std::size_t>(level_stamps_.size(), trail_.level() + 1));
  ++stamp_;
  int lbd = 0;
  for (int i = 1; i <= static_cast<int>(slots_[clause].header.size); ++i) {
    const Lit literal = slots_[clause + i].literal;
    const EventId cause = trail_.is_false(literal) ? trail_.cause_of(~literal) : kAtRoot;
    if (cause != kAtRoot)
      lbd += std::exchange(level_stamps_[trail_[cause].level], stamp_) != stamp_;
  }
  return lbd;
}

void Clauses::reduce() {
  std::vector<std::tuple<int, int, std::int32_t>> unused;
  for (std::int32_t clause = 0; clause < count(slots_); clause += slots_[clause].header.size + 1) {
    const Header header = slots_[clause].header;
    if (header.lbd > kLastingLbd && header.lives == 0)
      unused.emplace_back(static_cast<int>(header.lbd), static_cast<int>(header.size), -clause);
  }
  std::ranges::sort(unused);
  std::vector<bool> is_dropped(slots_.size());
  for (std::size_t i = unused.size() / 4; i < unused.size(); ++i)
    is_dropped[-std::get<2>(unused[i])] = true;

  const std::vector<Slot> old = std::exchange(slots_, {});
  slots_.reserve(old.size());
  build_shelves();
  Lits literals;
  for (std::int32_t clause = 0; clause < count(old); clause += old[clause].header.size + 1) {
    const Header header = old[clause].header;
    bool is_kept = !is_dropped[clause];
    literals.clear();
    for (int i = 1; is_kept && i <= static_cast<int>(header.size); ++i) {
      is_kept = !trail_.is_true(old[clause + i].literal);
      if (!trail_.is_false(old[clause + i].literal)) literals.push_back(old[clause + i].literal);
    }
    if (is_kept)
      slots_[store(literals, header.lbd)].header.lives = header.lives ? header.lives - 1 : 0;
  }
}

} // namespace csl
