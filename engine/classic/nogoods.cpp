#include "classic/nogoods.hpp"

#include <utility>

namespace csl::classic {

void Nogoods::record(const Culprits& culprits, const State& state, Value bound) {
  Nogood nogood{{}, kInfinity};
  for (const int variable : culprits) {
    if (variable == network_.variables())
      nogood.holds_up_to = bound;
    else
      nogood.assignments.push_back({variable, state.value_of(variable)});
  }
  add(std::move(nogood));
}

void Nogoods::add(Nogood nogood) {
  for (const auto [variable, value] : nogood.assignments) {
    containing(variable, value);
    containing_[variable][value].push_back(size());
  }
  nogoods_.push_back(std::move(nogood));
}

const std::vector<int>& Nogoods::containing(int variable, int value) {
  if (containing_[variable].empty())
    containing_[variable].resize(count(network_.domains[variable]));
  return containing_[variable][value];
}

void Nogoods::clear() {
  nogoods_.clear();
  for (auto& lists : containing_) lists.clear();
}

void Nogoods::keep_valid_at(Value bound) {
  std::vector<Nogood> all = std::exchange(nogoods_, {});
  clear();
  for (Nogood& nogood : all)
    if (bound <= nogood.holds_up_to) add(std::move(nogood));
}

Culprits Nogoods::culprits_of(const Nogood& nogood, int except) const {
  Culprits culprits;
  if (nogood.holds_up_to != kInfinity) culprits.push_back(network_.variables());
  for (const Assignment& assignment : nogood.assignments)
    if (assignment.variable != except) culprits.push_back(assignment.variable);
  return culprits;
}

bool Nogoods::allow(int variable, const State& state, Culprits& culprits) {
  const auto holds = [&](Assignment x) { return state.value_of(x.variable) == x.value; };
  for (const int number : containing(variable, state.value_of(variable))) {
    ++network_.checks;
    if (!std::ranges::all_of(nogoods_[number].assignments, holds)) continue;
    for (const int culprit : culprits_of(nogoods_[number], variable)) culprits.push_back(culprit);
    return false;
  }
  return true;
}

void Nogoods::look_ahead(int variable, State& state) {
  const auto is_unmet = [&](Assignment x) { return state.value_of(x.variable) != x.value; };
  for (const int number : containing(variable, state.value_of(variable))) {
    const auto& assignments = nogoods_[number].assignments;
    const auto last = std::ranges::find_if(assignments, is_unmet);
    if (last == assignments.end() || !state.is_future(last->variable) ||
        !state.has(last->variable, last->value) ||
        std::any_of(last + 1, assignments.end(), is_unmet))
      continue;
    state.remove(last->variable, last->value, culprits_of(nogoods_[number], last->variable));
  }
}

void Nogoods::remove_single_values(State& state) const {
  for (const Nogood& nogood : nogoods_) {
    const auto [variable, value] = nogood.assignments.front();
    if (nogood.assignments.size() == 1 && state.has(variable, value))
      state.remove(variable, value, culprits_of(nogood, variable));
  }
}

} // namespace csl::classic
