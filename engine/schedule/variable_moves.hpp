// Moves that change the model's own variables. Each edits the state, or returns false.
#pragma once

#include "schedule/state.hpp"

namespace csl::schedule {

class VariableMoves {
public:
  VariableMoves(State& state, Random& random);

  bool change_any();
  bool change(int variable);
  // Two variables of one sum exchange their values, which keeps a count.
  bool swap();

private:
  State& state_;
  const Model& model_;
  Random& random_;
  Rows<int> peers_; // groups of variables, each from one sum
  std::vector<std::vector<int>> groups_of_;
};

} // namespace csl::schedule
