#include "classic/constraint.hpp"

#include <algorithm>
#include <set>

namespace csl::classic {
namespace {

Range scaled(Range range, Value weight) {
  return weight > 0 ? Range{weight * range.least, weight * range.most}
                    : Range{weight * range.most, weight * range.least};
}

Value floored(Value dividend, Value divisor) {
  return dividend / divisor - (dividend % divisor != 0 && (dividend < 0) != (divisor < 0));
}

// The nodes that can be reached from `first`, itself included, in ascending order.
template <class Next> std::vector<int> closure(int first, const Next& next) {
  std::set<int> seen{first};
  for (std::vector<int> pending{first}; !pending.empty();) {
    const int node = pending.back();
    pending.pop_back();
    for (const Link& link : next(node))
      if (seen.insert(link.node).second) pending.push_back(link.node);
  }
  return {seen.begin(), seen.end()};
}

} // namespace

Constraint::Constraint(const std::vector<Node>& graph, int root) {
  const std::vector<int> members =
      closure(root, [&](int node) -> const auto& { return graph[node].operands; });
  std::vector<std::vector<Link>> users(members.size());
  for (const int member : members) {
    const int number = count(cells_);
    Cell cell{graph[member], {}, {}, {graph[member].constant, graph[member].constant}, {}};
    for (Link& link : cell.node.operands) {
      link.node = static_cast<int>(std::ranges::lower_bound(members, link.node) - members.begin());
      users[link.node].push_back({number, 0});
      if (cell.node.kind != Kind::kSum) continue;
      cells_[link.node].sums.push_back({number, link.label});
      const Range part = scaled(cells_[link.node].range, link.label);
      cell.total = {cell.total.least + part.least, cell.total.most + part.most};
    }
    cell.range = cell.widest = evaluate(cell);
    if (cell.node.kind == Kind::kVariable) {
      scope_.push_back(static_cast<int>(cell.node.constant));
      leaves_.push_back(number);
    }
    cells_.push_back(std::move(cell));
  }
  for (const int leaf : leaves_) {
    ancestors_.push_back(closure(leaf, [&](int node) -> const auto& { return users[node]; }));
    ancestors_.back().erase(ancestors_.back().begin());
  }
  visited_at_.resize(cells_.size());
}

void Constraint::set(int position, Range range) {
  change(cells_[leaves_[position]], range);
  for (const int number : ancestors_[position]) change(cells_[number], evaluate(cells_[number]));
}

inline void Constraint::change(Cell& cell, Range range) {
  if (range == cell.range) return;
  for (const auto& [sum, weight] : cell.sums) {
    const Range before = scaled(cell.range, weight), after = scaled(range, weight);
    cells_[sum].total.least += after.least - before.least;
    cells_[sum].total.most += after.most - before.most;
  }
  cell.range = range;
}

inline Range Constraint::evaluate(const Cell& cell) const {
  const Node& node = cell.node;
  if (node.kind == Kind::kSum) return cell.total;
  if (node.kind == Kind::kVariable) return node.limits;
  const Range a = cells_[node.operands.front().node].range;
  if (node.kind == Kind::kAtMostZero) return {a.most <= 0, a.least <= 0};
  if (node.kind == Kind::kZero) return {a == Range{0, 0}, a.least <= 0 && 0 <= a.most};
  if (node.kind == Kind::kLookup) return look_up(node);
  if (node.kind == Kind::kMaximum) {
    Range result = a;
    for (const Link& link : node.operands) {
      const Range operand = cells_[link.node].range;
      result = {std::max(result.least, operand.least), std::max(result.most, operand.most)};
    }
    return result;
  }
  const Range b = cells_[node.operands.back().node].range;
  if (node.kind == Kind::kProduct) {
    const auto [least, most] =
        std::minmax({a.least * b.least, a.least * b.most, a.most * b.least, a.most * b.most});
    return {least, most};
  }
  if (!a.is_fixed() || !b.is_fixed()) return node.limits;
  const Value divisor = b.least ? b.least : 1, quotient = floored(a.least, divisor);
  const Value result = node.kind == Kind::kQuotient ? quotient : a.least - quotient * divisor;
  return {result, result};
}

// Keys ascend. Another rule forbids an index with no key, which reads as the first option.
Range Constraint::look_up(const Node& node) const {
  const Range index = cells_[node.operands.front().node].range;
  auto option = std::ranges::lower_bound(node.operands.begin() + 1, node.operands.end(),
                                         index.least, {}, &Link::label);
  Range result{kInfinity, -kInfinity};
  const auto include = [&](const Link& link) {
    const Range range = cells_[link.node].range;
    result = {std::min(result.least, range.least), std::max(result.most, range.most)};
  };
  Value keys = 0;
  for (; option != node.operands.end() && option->label <= index.most; ++option, ++keys)
    include(*option);
  if (keys <= index.most - index.least) include(node.operands[1]);
  return result;
}

void Constraint::blame(std::vector<int>& variables) const {
  ++blames_;
  blame(count(cells_) - 1, -1, 0, variables);
}

// Explains why `sign * cell >= needed`. A cell that is asked twice is explained in full.
void Constraint::blame(int number, Value sign, Value needed, std::vector<int>& variables) const {
  const Cell& cell = cells_[number];
  if (scaled(cell.widest, sign).least >= needed) return;
  if (visited_at_[number] >= 2 * blames_) return blame_all(number, variables);
  visited_at_[number] = 2 * blames_;
  const std::vector<Link>& operands = cell.node.operands;
  if (cell.node.kind == Kind::kSum) {
    Value slack = scaled(cell.range, sign).least - needed;
    for (const auto& [operand, label] : operands) {
      const Value weight = sign * label, side = weight > 0 ? 1 : -1;
      const Value reached = scaled(cells_[operand].range, side).least;
      const Value gain = side * weight * (reached - scaled(cells_[operand].widest, side).least);
      if (gain <= slack)
        slack -= gain;
      else
        blame(operand, side, reached, variables);
    }
  } else if (cell.node.kind == Kind::kAtMostZero) {
    blame(operands[0].node, -sign, sign < 0, variables);
  } else if (cell.node.kind == Kind::kZero && sign < 0) {
    blame(operands[0].node, cells_[operands[0].node].range.least > 0 ? 1 : -1, 1, variables);
  } else {
    blame_all(number, variables);
  }
}

void Constraint::blame_all(int number, std::vector<int>& variables) const {
  const Cell& cell = cells_[number];
  if (visited_at_[number] > 2 * blames_ || cell.range == cell.widest) return;
  visited_at_[number] = 2 * blames_ + 1;
  if (cell.node.kind == Kind::kVariable) variables.push_back(static_cast<int>(cell.node.constant));
  for (const Link& link : cell.node.operands) blame_all(link.node, variables);
}

} // namespace csl::classic
