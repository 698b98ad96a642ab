#include "bounding/summands.hpp"

#include <algorithm>
#include <map>

namespace csl::bounding {
namespace {

constexpr int kFewestSummands = 3;
constexpr double kLargestReach = 1e16;

bool form_an_equation(const Linear& first, const Linear& second) {
  const auto are_opposite = [](Term a, Term b) {
    return a.subject == -b.subject && a.weight == b.weight;
  };
  return first.guard == kTrue && second.guard == kTrue && first.most == -second.most &&
         std::ranges::equal(first.terms, second.terms, are_opposite);
}

// For each variable that an equation defines, the half in which it is negated. It is the last term.
std::map<Var, const Linear*> definitions_in(const Problem& problem) {
  std::map<Var, const Linear*> found;
  for (int i = 1; i < count(problem.linears); ++i) {
    const Linear &first = problem.linears[i - 1], &second = problem.linears[i];
    if (first.terms.size() < 2 || !form_an_equation(first, second)) continue;
    const Term last = first.terms.back();
    const auto is_earlier = [&](Term x) { return x.subject.var() < last.subject.var(); };
    if (last.weight == 1 && std::all_of(first.terms.begin(), first.terms.end() - 1, is_earlier))
      found.emplace(last.subject.var(), last.subject.is_negated() ? &first : &second);
  }
  for (const Var var : problem.shown) found.erase(var);
  return found;
}

} // namespace

std::optional<Summands> summands_of(const Problem& problem) {
  if (!problem.objective || problem.objective_unit != 1) return std::nullopt;
  const std::map<Var, const Linear*> definitions = definitions_in(problem);
  Summands sum{{}, problem.objective->offset + problem.objective_base};
  std::map<Var, Value> weights;
  double reach = 0;
  const auto add = [&](Term term, Value factor) {
    const Var var = term.subject.var();
    const Value size = std::max({Value{1}, -problem.lower[var], problem.upper[var]});
    reach += std::abs(static_cast<double>(factor)) * static_cast<double>(term.weight) *
             static_cast<double>(size);
    if (reach < kLargestReach)
      weights[var] += (term.subject.is_negated() ? -factor : factor) * term.weight;
  };
  add({problem.objective->subject, 1}, 1);
  while (!weights.empty() && reach < kLargestReach) {
    const auto [var, weight] = *weights.rbegin();
    weights.erase(var);
    const auto definition = definitions.find(var);
    if (weight == 0 || problem.lower[var] == problem.upper[var]) {
      sum.constant += weight * problem.lower[var];
    } else if (definition == definitions.end()) {
      sum.terms.push_back({weight > 0 ? Signed::plus(var) : -Signed::plus(var), std::abs(weight)});
    } else {
      const auto& [terms, most, _] = *definition->second;
      for (const Term& term : std::span(terms).first(terms.size() - 1)) add(term, weight);
      reach += std::abs(static_cast<double>(weight) * static_cast<double>(most));
      if (reach < kLargestReach) sum.constant -= weight * most;
    }
  }
  if (reach >= kLargestReach || count(sum.terms) < kFewestSummands) return std::nullopt;
  std::ranges::reverse(sum.terms);
  return sum;
}

} // namespace csl::bounding
