// Linear rows over the modes, and the sum of them that bounds the objective best.
#pragma once

#include "model/mode_table.hpp"

namespace csl {

// The weights of the chosen modes add up to at most `most + rate * objective`, where the objective
// is its variable alone. A budget has rate 0.
struct ModeRow {
  Values weights;
  Value most = 0;
  Value rate = 0;

  bool operator==(const ModeRow&) const = default;
};

// The share of each mode in its choice.
using ModeMix = std::vector<double>;

// Rows are built only from numbers whose sum stays within this.
constexpr double kLargestModeRow = 1e16;

// Finds Lagrangian multipliers for valid rows by exponentiated subgradient steps, and adds the rows
// up in integers (Glover 1968). Any multipliers give a valid sum, so rounding costs only strength.
class SurrogateDual {
public:
  SurrogateDual(const ModeTable& table, double largest_objective)
      : table_(table), largest_objective_(largest_objective) {}

  // Ignores a row that it has, or one whose sums could overflow.
  void add(ModeRow row);
  // Takes some steps, each O(rows * modes), and returns the mean of the modes that were cheapest.
  ModeMix ascend(int steps, double step_size);
  int rows() const { return count(entries_); }
  // The budgets, the rows that carry the best bound, and the weighted sums of all and of the
  // budgets.
  std::vector<ModeRow> strongest_rows() const;

private:
  struct Entry {
    ModeRow row;
    std::vector<double> weights;
    double reach; // no sum within the row is larger
    double spread; // by how much the modes can change its left side
    double scale = 1; // divides the row, so that all are in units of the objective
    double multiplier = 0, best_multiplier = 0;
  };

  double rescale();
  std::vector<int> cheapest_modes() const;
  ModeRow weighted_sum(bool budgets_only) const;

  const ModeTable& table_;
  double largest_objective_;
  std::vector<Entry> entries_;
  double best_bound_ = -static_cast<double>(kInfinity);
};

} // namespace csl
