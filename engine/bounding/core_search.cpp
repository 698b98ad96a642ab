#include "bounding/core_search.hpp"

#include "bounding/evident_cores.hpp"
#include "propagators/linear.hpp"

namespace csl::bounding {
namespace {

constexpr std::int64_t kConflictsInARound = 100, kEffortInARound = 400'000;
// For the questions that only make a core smaller or its bound higher.
constexpr std::int64_t kConflictsAside = 50, kEffortAside = 20'000;
constexpr int kLargestCoreToShrink = 40;

} // namespace

CoreSearch::CoreSearch(const Problem& problem, Summands summands, SharedState& shared,
                       std::uint64_t seed)
    : shared_(shared), random_(seed),
      search_(problem, {.saves_phases = true, .credits_reasons = true}, random_, shared.stop),
      trail_(search_.solver.trail), objective_(*problem.objective), sum_(std::move(summands)),
      ceiling_(problem.most(objective_)) {
  for (const std::vector<int>& core : evident_cores(problem, sum_).cores) {
    // Loading may have raised a term already, and the core then says nothing new.
    const auto has_risen = [&](int term) {
      return trail_.least(sum_.terms[term].subject) > problem.least(sum_.terms[term].subject);
    };
    if (std::ranges::none_of(core, has_risen)) relax(core);
  }
  waiting_ = count(sum_.terms);
  stratum_ = (std::ranges::max(sum_.terms, {}, &Term::weight).weight + 1) / 2;
}

std::int64_t CoreSearch::take_turn() {
  const Tally tally(search_, shared_.statistics);
  if (catch_up()) seek_core();
  if (!catch_up()) shared_.raise_bound(kInfinity);
  own_effort_ += count(sum_.terms) / 8;
  const std::int64_t effort = search_.solver.effort() + own_effort_;
  return 1 + effort - std::exchange(reported_effort_, effort);
}

// It must be at level 0.
Value CoreSearch::bound() const {
  Value total = sum_.constant;
  for (const auto [x, weight] : sum_.terms) total += weight * trail_.least(x);
  return total;
}

Lit CoreSearch::at_its_least(int term) const {
  const Signed x = sum_.terms[term].subject;
  return Lit(-x, -trail_.least(x));
}

// Returns false if no solution is better than the best.
bool CoreSearch::catch_up() {
  if (!search_.restart()) return false;
  // The ceiling is no constraint here, since cores that rest on it hold nearly every term.
  ceiling_ = std::min(ceiling_, shared_.best() - 1);
  const Value slack = ceiling_ - bound();
  if (slack < 0) return false;
  shared_.raise_bound(std::max(bound(), trail_.least(objective_)));
  for (const auto [x, weight] : sum_.terms)
    if (weight > 0 && slack / weight < trail_.most(x) - trail_.least(x))
      search_.solver.add_clause({Lit(-x, -trail_.least(x) - slack / weight)});
  return search_.restart();
}

void CoreSearch::seek_core() {
  std::vector<int> assumed;
  for (int term = 0; term < waiting_; ++term)
    if (sum_.terms[term].weight >= stratum_ && !trail_.is_true(at_its_least(term)))
      assumed.push_back(term);
  std::ranges::stable_sort(assumed, std::greater(), [&](int x) { return sum_.terms[x].weight; });
  Lits assumptions;
  for (const int term : assumed) assumptions.push_back(at_its_least(term));
  const std::int64_t patience = luby(++rounds_);
  const Outcome outcome =
      ask(assumptions, kConflictsInARound * patience, kEffortInARound * patience);
  if (outcome != Outcome::kExhausted) return assume_more();
  rounds_ = 0;
  std::vector<int> core;
  for (const int position : core_) core.push_back(assumed[position]);
  // A bound that rose on the way has already refuted the assumption that stood for it.
  const auto is_outdated = [&](int position) { return trail_.is_false(assumptions[position]); };
  if (core.size() == 1) return push_up(sum_.terms[core[0]].subject);
  if (!core.empty() && std::ranges::none_of(core_, is_outdated) && relax(shrunk(std::move(core))))
    push_up(sum_.terms.back().subject);
}

// It ends at level 0. If the problem itself is refuted, `core_` is empty.
Outcome CoreSearch::ask(const Lits& assumptions, std::int64_t conflicts, std::int64_t effort) {
  core_.clear();
  if (!search_.restart()) return Outcome::kExhausted;
  Outcome outcome = search_.run(conflicts, assumptions, effort);
  if (outcome == Outcome::kSolution) shared_.offer(search_.values(), Finder::kCores);
  if (outcome == Outcome::kPaused && !(core_ = search_.core_of(assumptions)).empty())
    outcome = Outcome::kExhausted;
  if (!search_.restart()) core_.clear(), outcome = Outcome::kExhausted;
  return outcome;
}

// Empty if a term's bound rises meanwhile, since the core then says nothing new.
std::vector<int> CoreSearch::shrunk(std::vector<int> core) {
  std::vector<Lit> claims;
  for (const int term : core) claims.push_back(at_its_least(term));
  for (int tried = 0, needed = 0; needed < count(core) && count(core) > 1; ++tried) {
    // A large core is only asked again in reverse, which often halves it.
    const bool is_large = count(core) > kLargestCoreToShrink;
    if (is_large && tried > 2) break;
    std::vector<int> rest = core;
    if (is_large)
      std::ranges::reverse(rest);
    else
      rest.erase(rest.end() - 1 - needed);
    Lits assumptions;
    for (const int term : rest) assumptions.push_back(at_its_least(term));
    const Outcome outcome = ask(assumptions, kConflictsAside, kEffortAside);
    if (std::ranges::any_of(claims, [&](Lit x) { return trail_.is_false(x); })) return {};
    if (outcome != Outcome::kExhausted) {
      needed += !is_large;
      continue;
    }
    core.clear();
    for (const int position : core_) core.push_back(rest[position]);
  }
  return core;
}

// The least of the core's weights moves from its terms onto a variable for their sum.
bool CoreSearch::relax(const std::vector<int>& core) {
  if (core.size() < 2 || is_spent_) return false;
  Linear definition{{}, 0, kTrue};
  Value least = 1, most = 0, weight = kInfinity;
  for (const int term : core) {
    const Signed x = sum_.terms[term].subject;
    definition.terms.push_back({x, 1});
    least += trail_.least(x), most += trail_.most(x);
    weight = std::min(weight, sum_.terms[term].weight);
  }
  most = std::max(least, std::min(most, least + (ceiling_ - bound()) / weight));
  is_spent_ = std::max(-least, most) > kMaxValue / 2 || trail_.variables() + 1 >= kMaxVariables;
  if (is_spent_) return false;
  const Signed total = Signed::plus(search_.add_variable(least, most, random_));
  definition.terms.push_back({-total, 1});
  search_.solver.add<LinearPropagator>(definition);
  for (const int term : core) sum_.terms[term].weight -= weight;
  sum_.terms.push_back({total, weight});
  return true;
}

// Steps double, or a wide term would rise one unit for each core.
void CoreSearch::push_up(Signed x) {
  for (Value step = 1; step > 0 && !trail_.is_fixed(x.var());) {
    const Lit low(-x, -std::min(trail_.least(x) + step - 1, trail_.most(x) - 1));
    const bool is_refuted = ask({low}, kConflictsAside, kEffortAside) == Outcome::kExhausted;
    if (is_refuted && core_.empty()) return;
    step = is_refuted ? 2 * step : step / 4;
  }
}

void CoreSearch::assume_more() {
  if (std::exchange(waiting_, count(sum_.terms)) < count(sum_.terms)) return;
  Value heaviest = 1;
  for (const auto [_, weight] : sum_.terms)
    if (weight < stratum_) heaviest = std::max(heaviest, weight);
  stratum_ = (heaviest + 1) / 2;
}

} // namespace csl::bounding
