// A relaxation that keeps only choices with costs, and the sums over them.
#pragma once

#include "bounding/summands.hpp"

namespace csl::bounding {

// The weights of the options that hold add up to at most `most`.
struct Row {
  struct Entry {
    int option;
    Value weight;
  };

  std::vector<Entry> entries;
  Value most = 0;
};

// Exactly one option of each choice holds. The objective is `constant` plus the costs of those.
struct Choices {
  struct Option {
    Lit holds;
    int choice;
    Value cost = 0;
    int bin = -1;
    Value size = 0; // in its bin
  };

  std::vector<Option> options; // choice by choice
  std::vector<int> firsts{0}; // where each choice starts, and the last one ends
  Value constant = 0;
  // Rows with positive weights that share no option, and have at most one of each choice.
  std::vector<Row> bins;
  std::vector<Row> rows; // the others

  int size() const { return count(firsts) - 1; }
};

// None unless the choices decide the whole objective.
std::optional<Choices> choices_of(const Problem& problem, const Summands& summands);

} // namespace csl::bounding
