#include "classic/look_back.hpp"

namespace csl::classic {

BackwardChecks::BackwardChecks(Network& network, const std::vector<int>& order, bool marks)
    : network_(network), marks_(marks), checks_(order.size()), unchanged_below_(order.size()),
      changed_at_(order.size() + 1), visited_at_(order.size()) {
  std::vector<int> deepest(network.constraints.size());
  for (int depth = 1; depth <= count(order); ++depth) {
    std::vector<Check>& checks = checks_[order[depth - 1]];
    for (const Occurrence& at : network.occurrences[order[depth - 1]]) {
      // With no past variable it has been filtered already.
      if (deepest[at.constraint] > 0) checks.push_back({deepest[at.constraint], at});
      deepest[at.constraint] = depth;
    }
    std::ranges::stable_sort(checks, {}, &Check::depth);
  }
  for (const Values& domain : network.domains) failed_at_.emplace_back(marks ? domain.size() : 0);
}

void BackwardChecks::reset() { std::ranges::fill(visited_at_, -1); }

void BackwardChecks::begin(int depth, int variable) {
  if (!marks_) return;
  // Depths change in order, so their times ascend.
  const auto changed =
      std::upper_bound(changed_at_.begin() + 1, changed_at_.begin() + depth, visited_at_[variable]);
  unchanged_below_[variable] = static_cast<int>(changed - changed_at_.begin());
  if (visited_at_[variable] < 0) std::ranges::fill(failed_at_[variable], depth);
  visited_at_[variable] = clock_;
}

bool BackwardChecks::allow(int variable, int value, Culprits* culprits) {
  const int first = unchanged_below_[variable];
  if (marks_ && failed_at_[variable][value] < first) return false;
  for (const auto& [depth, at] : checks_[variable]) {
    if (depth < first || network_.allows(at, network_.domains[variable][value], culprits)) continue;
    if (marks_) failed_at_[variable][value] = depth;
    return false;
  }
  if (marks_) failed_at_[variable][value] = count(checks_) + 1;
  return true;
}

} // namespace csl::classic
