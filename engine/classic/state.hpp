// The partial assignment, and the values that it has ruled out and why.
#pragma once

#include <algorithm>

#include "classic/network.hpp"

namespace csl::classic {

// Variables at fault. Values are positions in a variable's domain.
using Culprits = std::vector<int>;
constexpr int kUnassigned = -1;

class State {
public:
  explicit State(Network& network)
      : network_(network), values_(network.variables(), kUnassigned),
        removals_of_(network.variables()) {
    for (const Values& domain : network.domains) is_removed_.emplace_back(domain.size());
  }

  // The cost bound counts as assigned.
  bool is_future(int variable) const {
    return variable < count(values_) && values_[variable] == kUnassigned;
  }
  int value_of(int variable) const { return values_[variable]; }
  int width(int variable) const { return count(is_removed_[variable]); }
  int size(int variable) const { return width(variable) - count(removals_of_[variable]); }
  bool has(int variable, int value) const { return !is_removed_[variable][value]; }

  void assign(int variable, int value) {
    values_[variable] = value;
    network_.assign(variable, network_.domains[variable][value]);
  }
  void release(int variable) {
    values_[variable] = kUnassigned;
    network_.release(variable);
  }

  void remove(int variable, int value, const Culprits& culprits) {
    is_removed_[variable][value] = true;
    removals_of_[variable].push_back(count(removals_));
    removals_.push_back({variable, value, count(culprits_), count(culprits)});
    culprits_.insert(culprits_.end(), culprits.begin(), culprits.end());
  }
  int removals() const { return count(removals_); }
  int removed_from(int removal) const { return removals_[removal].variable; }
  void restore(int removals) {
    for (; count(removals_) > removals; removals_.pop_back()) {
      const Removal& last = removals_.back();
      is_removed_[last.variable][last.value] = false;
      removals_of_[last.variable].pop_back();
      culprits_.resize(last.first);
    }
  }

  // Appends the paper's parent set: those at fault for any value that the variable has lost.
  void append_parents(int variable, Culprits& out) const {
    for (const int removal : removals_of_[variable]) {
      const auto first = culprits_.begin() + removals_[removal].first;
      out.insert(out.end(), first, first + removals_[removal].culprits);
    }
  }

private:
  struct Removal {
    int variable, value, first, culprits;
  };

  Network& network_;
  std::vector<int> values_;
  std::vector<std::vector<char>> is_removed_;
  std::vector<Removal> removals_;
  std::vector<std::vector<int>> removals_of_;
  Culprits culprits_;
};

// Leaves each culprit once, and `variable` out.
inline void tidy(Culprits& culprits, int variable) {
  std::ranges::sort(culprits);
  culprits.erase(std::ranges::unique(culprits).begin(), culprits.end());
  std::erase(culprits, variable);
}

} // namespace csl::classic
