#pragma once

namespace csl {

// The ways in which one search differs from another.
struct SearchParameters {
  double decay = 0.95;
  bool follows_best = true;
  // Whether a value that the search arrives at replaces the one from the best solution.
  bool saves_phases = false;
  // Whether the reasons of a learnt clause gain activity too (Liang et al. 2016).
  bool credits_reasons = false;
  bool branches_on_times = false;
  bool finds_edges = true;
  // Without order Booleans a machine is a timetable: quick to load, but weak in proofs.
  bool orders_pairs = true;
  // Timetable edge finding raises the bounds of large projects, and slows the proofs of small ones.
  bool finds_cumulative_edges = false;
};

} // namespace csl
