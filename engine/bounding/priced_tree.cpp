#include "bounding/priced_tree.hpp"

#include <algorithm>
#include <numeric>

#include "search/loader.hpp"

namespace csl::bounding {
namespace {

constexpr int kTriesInADive = 20, kTriesInAProof = 30, kPatience = 4; // at each node

} // namespace

PricedTree::PricedTree(const Problem& problem, const Choices& choices, SharedState& shared)
    : lagrangian(choices), problem_(problem), choices_(choices), shared_(shared),
      solver_(shared.stop) {
  load(problem, {.finds_edges = false, .orders_pairs = false}, solver_);
  is_refuted_ = !solver_.propagate();
}

void PricedTree::plant(const Prices& prices, Value ceiling, const Lits& given, bool dives) {
  if (trail().level() > 0) solver_.backtrack(0);
  forks_.clear();
  prices_ = prices, pending_ = given, dives_ = dives;
  ceiling_ = std::min(ceiling, problem_.most(*problem_.objective));
  is_exhausted_ = is_refuted_;
}

void PricedTree::grow() {
  ++nodes_;
  if (is_exhausted_ || visit()) return;
  is_exhausted_ = forks_.empty();
  if (is_exhausted_) return;
  solver_.backtrack(forks_.back().level);
  pending_ = {forks_.back().other};
  prices_ = std::move(forks_.back().prices);
  forks_.pop_back();
}

// Nothing is learnt here, so they need no reasons.
bool PricedTree::assume(const Lits& literals) {
  solver_.trail.decide(kTrue);
  return std::ranges::all_of(literals,
                             [&](Lit x) { return solver_.trail.set(x, {Reason::kDecision, 0}); }) &&
         solver_.propagate();
}

// Returns false if the node holds nothing more.
bool PricedTree::visit() {
  ceiling_ = std::min(ceiling_, shared_.best() - 1);
  if (ceiling_ < problem_.least(*problem_.objective)) return false;
  pending_.push_back(problem_.objective->at_most(ceiling_));
  if (!assume(std::exchange(pending_, {}))) return false;
  ++shared_.statistics.decisions;
  lagrangian.focus(trail());
  std::optional<Lit> branch;
  if (lagrangian.has_open_choice()) {
    lagrangian.ascend(prices_, ceiling_, dives_ ? kTriesInADive : kTriesInAProof, kPatience);
    if (!lagrangian.candidate().empty()) try_candidate();
    if (lagrangian.bound() > ceiling_) return false;
    lagrangian.weigh(prices_);
    Lits excluded;
    for (const int option : lagrangian.open_options())
      if (lagrangian.exceeds(option, ceiling_)) excluded.push_back(~choices_.options[option].holds);
    if (!assume(excluded)) return false;
    // With much ruled out, new prices are likely to rule out more.
    if (5 * count(excluded) > count(lagrangian.open_options())) return true;
    branch = option_to_try();
  }
  if (!branch && !(branch = leftover())) return offer(), false;
  forks_.push_back({~*branch, trail().level(), prices_});
  pending_ = {*branch};
  return true;
}

void PricedTree::try_candidate() {
  const int level = trail().level();
  Lits picks;
  for (const int option : lagrangian.candidate()) picks.push_back(choices_.options[option].holds);
  if (assume(picks) && !leftover()) offer();
  solver_.backtrack(level);
}

std::optional<Lit> PricedTree::option_to_try() const {
  std::optional<Lit> found;
  double best = -1;
  for (const int option : lagrangian.open_options()) {
    const Choices::Option& own = choices_.options[option];
    // Most Booleans are false, so a dive gains little by saying so.
    const bool is_boolean = choices_.firsts[own.choice + 1] == choices_.firsts[own.choice] + 2;
    if (dives_ && is_boolean && own.holds.subject().is_negated()) continue;
    const double share = lagrangian.share(option);
    const double aim = dives_ ? 0.8 : 0.5;
    const double doubt = std::min(share / aim, (1 - share) / (1 - aim));
    const double score = (doubt + 1e-3 * share) * (dives_ ? 1 : 1 + static_cast<double>(own.size));
    if (score > best && trail().is_open(own.holds)) best = score, found = own.holds;
  }
  return found;
}

std::optional<Lit> PricedTree::leftover() const {
  for (Var var = 0; var < trail().variables(); ++var)
    if (const Signed x = Signed::plus(var); !trail().is_fixed(var))
      return Lit(-x, -std::midpoint(trail().least(x), trail().most(x)));
  return std::nullopt;
}

void PricedTree::offer() {
  Values values(problem_.lower.size());
  for (Var var = 0; var < values.size(); ++var) values[var] = trail().least(Signed::plus(var));
  ceiling_ = std::min(ceiling_, problem_.objective->in(values) - 1);
  shared_.offer(std::move(values), Finder::kPrices);
}

} // namespace csl::bounding
