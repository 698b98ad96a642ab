// The values of a structure's nodes, kept up to date at a cost set by what changes.
#pragma once

#include <cmath>

#include "schedule/rows.hpp"
#include "schedule/structure.hpp"
#include "search/random.hpp"

namespace csl::schedule {

// Values are doubles, so they only steer a search: the propagators judge each schedule exactly.
// Changes can be undone until they are committed.
class Expressions {
public:
  explicit Expressions(const Structure& structure);

  double operator[](int node) const { return values_[node]; }
  Value whole(int node) const { return std::llround(std::clamp(values_[node], -1e18, 1e18)); }
  Value of(Quantity x) const {
    return x.is_constant() ? x.code : std::clamp<Value>(whole(x.node()), 0, kMaxValue);
  }

  // The leaves that read a task's times, its choices or a resource, and a variable's leaf or -1.
  std::span<const int> time_leaves(int task) const { return time_leaves_[task]; }
  std::span<const int> choice_leaves(int task) const { return choice_leaves_[task]; }
  std::span<const int> resource_leaves(int resource) const { return resource_leaves_[resource]; }
  int variable_leaf(int variable) const { return variable_leaves_[variable]; }
  bool reads_times() const { return time_leaves_.has_items() || reads_resources(); }
  bool reads_resources() const { return resource_leaves_.has_items(); }
  bool is_timed(int node) const { return is_timed_[node]; }

  void set_leaf(int node, double value) {
    if (value != values_[node]) write(node, value);
  }
  // Brings all nodes up to date. Returns those that changed since the last call.
  std::span<const std::pair<int, double>> propagate();
  void commit();
  void undo() { undo_to(0); }
  // A point to come back to. All nodes must be up to date.
  std::size_t mark() const { return journal_.size(); }
  void undo_to(std::size_t mark);

  // Walks down from a node to a random one of the leaves that make it as high as it is. Returns
  // that leaf, or -1, and whether it would have to fall.
  std::pair<int, bool> blame(int node, Random& random) const;
  // The node's value from its operands' values alone.
  double computed(int node) const;
  // The position of the operand that a lookup takes.
  int option_of(const Node& lookup) const;

  std::int64_t effort = 0;

private:
  struct Reader {
    int node;
    double weight; // in a sum
  };

  void write(int node, double value);
  int blamed_operand(const Node& node, double value, bool wants_less, Random& random) const;

  const std::vector<Node>& nodes_;
  const std::vector<Tariff>& tariffs_;
  Rows<Reader> readers_;
  Rows<int> time_leaves_, choice_leaves_, resource_leaves_;
  std::vector<int> variable_leaves_;
  std::vector<double> values_, increments_;
  std::vector<char> is_queued_, is_timed_;
  // By depth, which is the longest way down to a leaf: the nodes whose operands have changed.
  std::vector<std::vector<int>> queues_;
  std::vector<int> depths_;
  int queued_ = 0;
  std::vector<std::pair<int, double>> journal_;
  std::size_t reported_ = 0;
};

} // namespace csl::schedule
