// A constraint as written: an expression whose range narrows as its variables are assigned.
#pragma once

#include "core/literal.hpp"

namespace csl::classic {

// In the order of Kind in csl/compiler/network/graph.py.
enum class Kind {
  kVariable,
  kSum,
  kProduct,
  kQuotient,
  kRemainder,
  kMaximum,
  kLookup,
  kAtMostZero,
  kZero
};

struct Range {
  Value least;
  Value most;

  bool is_fixed() const { return least == most; }
  bool operator==(const Range&) const = default;
};

// `label` is a weight in a sum and a key in a lookup, whose first link is its index.
struct Link {
  int node;
  Value label;
};

// `constant` is a sum's own, or a variable's number. Operands come before their users.
struct Node {
  Kind kind;
  Range limits;
  Value constant;
  std::vector<Link> operands;
};

class Constraint {
public:
  Constraint(const std::vector<Node>& graph, int root);

  const std::vector<int>& scope() const { return scope_; }
  void assign(int position, Value value) { set(position, {value, value}); }
  void release(int position) { set(position, cells_[leaves_[position]].widest); }

  // Both hold whatever values the unassigned variables take.
  bool is_violated() const { return cells_.back().range.most < 1; }
  bool is_entailed() const { return cells_.back().range.least >= 1; }

  // Appends assigned variables that are enough to violate it, possibly more than once.
  void blame(std::vector<int>& variables) const;

private:
  struct Cell {
    Node node;
    Range range{}, widest{};
    Range total{}; // of a sum, kept up to date by its operands
    std::vector<Link> sums;
  };

  void set(int position, Range range);
  void change(Cell& cell, Range range);
  Range evaluate(const Cell& cell) const;
  Range look_up(const Node& node) const;
  void blame(int cell, Value sign, Value needed, std::vector<int>& variables) const;
  void blame_all(int cell, std::vector<int>& variables) const;

  std::vector<Cell> cells_;
  std::vector<int> scope_;
  std::vector<int> leaves_;
  std::vector<std::vector<int>> ancestors_; // of each leaf, in order
  mutable std::vector<std::int64_t> visited_at_;
  mutable std::int64_t blames_ = 0;
};

} // namespace csl::classic
