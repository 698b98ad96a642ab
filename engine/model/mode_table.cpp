#include "model/mode_table.hpp"

#include <algorithm>
#include <set>

namespace csl {
namespace {

// Rows over the modes are dense. Leaving a choice out only weakens them.
constexpr int kMostModesInTable = 4000;

} // namespace

ModeTable::ModeTable(const Problem& problem, const std::vector<Cumulative>& resources)
    : problem_(problem) {
  std::set<Lit> wanted;
  std::set<Signed> amounts;
  for (const Cumulative& resource : resources) {
    for (const Interval& x : resource.intervals) {
      wanted.insert(x.present);
      amounts.insert(x.size.subject);
    }
    for (const View& demand : resource.demands) amounts.insert(demand.subject);
  }
  for (const Element& element : problem.elements)
    if (!element.target.is_constant() && amounts.contains(element.target.subject))
      for (const Option& option : element.options) wanted.insert(option.chosen);
  wanted.erase(kTrue);
  wanted.erase(kFalse);

  for (Lits literals : problem.exactly_ones) {
    std::erase(literals, kFalse);
    if (std::ranges::any_of(literals, [&](Lit x) { return wanted.contains(x); }))
      add_choice(literals);
  }
  for (const Lit literal : wanted) add_choice({literal, ~literal});
  for (const Element& element : problem.elements) add_dependent(element);
}

void ModeTable::add_choice(const Lits& literals) {
  const auto is_free = [&](Lit x) {
    return x != kTrue && mode_of(x) == kNone && mode_of(~x) == kNone &&
           std::ranges::count(literals, x) == 1;
  };
  if (modes() + count(literals) > kMostModesInTable || !std::ranges::all_of(literals, is_free))
    return;
  for (const Lit literal : literals) {
    numbers_[literal] = modes();
    literals_.push_back(literal);
  }
  firsts_.push_back(modes());
}

void ModeTable::add_dependent(const Element& element) {
  Dependent dependent{kNone, {}};
  for (const auto& [chosen, value] : element.options)
    if (const int mode = mode_of(chosen); mode != kNone) {
      dependent.choice =
          static_cast<int>(std::ranges::upper_bound(firsts_, mode) - firsts_.begin()) - 1;
      dependent.least[mode] = problem_.least(value) - element.target.offset;
    }
  if (dependent.choice != kNone && !element.target.is_constant())
    dependents_.emplace(element.target.subject, std::move(dependent));
}

int ModeTable::mode_of(Lit literal) const {
  const auto found = numbers_.find(literal);
  return found == numbers_.end() ? kNone : found->second;
}

int ModeTable::choice_behind(View x) const {
  const auto found = dependents_.find(x.subject);
  return found == dependents_.end() ? kNone : found->second.choice;
}

Value ModeTable::least_in(int mode, View x) const {
  const auto found = dependents_.find(x.subject);
  if (found == dependents_.end() || !found->second.least.contains(mode)) return problem_.least(x);
  return std::max(problem_.least(x), found->second.least.at(mode) + x.offset);
}

} // namespace csl
