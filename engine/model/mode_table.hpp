// The choices that set the sizes, demands and presence of tasks.
#pragma once

#include <map>

#include "model/problem.hpp"

namespace csl {

// Numbers the modes: literals in disjoint choices, of which exactly one holds in every solution.
// The modes of a choice have consecutive numbers. A lone Boolean and its negation are a choice.
class ModeTable {
public:
  static constexpr int kNone = -1;

  ModeTable(const Problem& problem, const std::vector<Cumulative>& resources);

  int modes() const { return count(literals_); }
  int choices() const { return count(firsts_) - 1; }
  int first_of(int choice) const { return firsts_[choice]; }
  int end_of(int choice) const { return firsts_[choice + 1]; }
  Lit literal(int mode) const { return literals_[mode]; }
  int mode_of(Lit literal) const;
  // The choice that sets a view, or kNone.
  int choice_behind(View x) const;
  // A lower bound on a view whenever the mode is chosen, and with kNone always.
  Value least_in(int mode, View x) const;

private:
  struct Dependent {
    int choice;
    std::map<int, Value> least; // by mode
  };

  void add_choice(const Lits& literals);
  void add_dependent(const Element& element);

  const Problem& problem_;
  Lits literals_;
  std::vector<int> firsts_{0};
  std::map<Lit, int> numbers_;
  std::map<Signed, Dependent> dependents_;
};

} // namespace csl
