// What a local search hands in.
#pragma once

#include <functional>
#include <limits>

#include "schedule/timeline.hpp"

namespace csl::schedule {

// A plan that breaks no rule, as far as doubles can tell.
struct Candidate {
  struct Pin {
    View view;
    Value value;
  };

  Plan plan;
  Values times; // by point
  std::vector<Pin> pins; // for what else a solution decides: pieces, changeover work and refills
  double objective = std::numeric_limits<double>::infinity();
  std::vector<std::vector<Working::Turn>> turns = {}; // by task, if any has working rules
};

// The choices, times and turns of a solution of the program.
Candidate candidate_of(const Model& model, const Values& solution);

// What a schedule decides beyond its choices, starts and ends, in terms of the program's variables.
// `parts` gives a task's pieces or its changeover work.
std::vector<Candidate::Pin> pins_for(const Model& model, const Expressions& expressions,
                                     const Values& decisions, const Values& times,
                                     const std::function<std::span<const Part>(int)>& parts);

} // namespace csl::schedule
