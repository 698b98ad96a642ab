#include "schedule/expressions.hpp"

#include <algorithm>
#include <utility>

namespace csl::schedule {
namespace {

constexpr double kNearZero = 1e-7;
// How many terms of a sum are drawn in looking for one that adds to it.
constexpr int kMostDraws = 8;

} // namespace

Expressions::Expressions(const Structure& structure)
    : nodes_(structure.nodes), tariffs_(structure.tariffs),
      variable_leaves_(structure.variables.size(), -1), values_(nodes_.size()),
      increments_(nodes_.size()), is_queued_(nodes_.size()) {
  std::vector<std::vector<Reader>> readers(nodes_.size());
  std::vector<std::vector<int>> of_times(structure.tasks.size()), of_choices(of_times.size()),
      of_resources(structure.resources.size());
  for (int number = 0; number < count(nodes_); ++number) {
    const Node& node = nodes_[number];
    for (int i = 0; i < count(node.operands); ++i)
      readers[node.operands[i]].push_back(
          {number, node.operation == Operator::kSum ? node.numbers[i] : 0});
    int& depth = depths_.emplace_back();
    for (const int operand : node.operands) depth = std::max(depth, depths_[operand] + 1);
    queues_.resize(std::max(count(queues_), depth + 1));
    is_timed_.push_back(node.operation == Operator::kPoint || node.operation == Operator::kWork ||
                        node.is_measure() ||
                        std::ranges::any_of(node.operands, [&](int x) { return is_timed_[x]; }));
    if (!node.is_leaf())
      values_[number] = computed(number);
    else if (node.operation == Operator::kVariable)
      variable_leaves_[node.subject()] = number;
    else if (node.operation == Operator::kPoint)
      of_times[task_of(node.subject())].push_back(number);
    else if (node.reads_resource())
      of_resources[node.subject()].push_back(number);
    else
      (is_timed_.back() ? of_times : of_choices)[node.subject()].push_back(number);
    if (node.operation == Operator::kTogether) of_times[node.index(1)].push_back(number);
  }
  readers_ = Rows(readers);
  time_leaves_ = Rows(of_times);
  choice_leaves_ = Rows(of_choices);
  resource_leaves_ = Rows(of_resources);
}

void Expressions::write(int node, double value) {
  const double change = value - values_[node];
  journal_.emplace_back(node, std::exchange(values_[node], value));
  for (const auto [reader, weight] : readers_[node]) {
    increments_[reader] += weight * change;
    if (!std::exchange(is_queued_[reader], true))
      queues_[depths_[reader]].push_back(reader), ++queued_;
  }
  effort += 1 + count(readers_[node]);
}

std::span<const std::pair<int, double>> Expressions::propagate() {
  for (auto queue = queues_.begin(); queued_ > 0; ++queue) {
    for (const int node : *queue) {
      is_queued_[node] = false;
      const double increment = std::exchange(increments_[node], 0);
      // A short sum is added afresh, so that rounding cannot build up in it.
      const bool is_long_sum =
          nodes_[node].operation == Operator::kSum && nodes_[node].operands.size() > 3;
      effort += is_long_sum ? 2 : 2 + count(nodes_[node].operands) / 8;
      set_leaf(node, is_long_sum ? values_[node] + increment : computed(node));
    }
    queued_ -= count(*queue);
    queue->clear();
  }
  return std::span(journal_).subspan(std::exchange(reported_, journal_.size()));
}

void Expressions::commit() {
  journal_.clear();
  reported_ = 0;
}

void Expressions::undo_to(std::size_t mark) {
  for (auto queue = queues_.begin(); queued_ > 0; ++queue) {
    for (const int node : *queue) is_queued_[node] = false, increments_[node] = 0;
    queued_ -= count(*queue);
    queue->clear();
  }
  for (; journal_.size() > mark; journal_.pop_back())
    values_[journal_.back().first] = journal_.back().second;
  reported_ = mark;
}

int Expressions::option_of(const Node& lookup) const {
  const auto key =
      std::ranges::lower_bound(lookup.numbers, values_[lookup.operands[0]] - kNearZero);
  return 1 + (key == lookup.numbers.end() ? 0 : static_cast<int>(key - lookup.numbers.begin()));
}

double Expressions::computed(int number) const {
  const Node& node = nodes_[number];
  const auto at = [&](int i) { return values_[node.operands[i]]; };
  const auto divisor = [&] { return at(1) == 0 ? 1 : at(1); };
  const auto quotient = [&] { return std::floor(at(0) / divisor() + 1e-12); };
  double result = node.operands.empty() ? 0 : at(0);
  switch (node.operation) {
  case Operator::kSum:
    result = node.numbers.back();
    for (int i = 0; i < count(node.operands); ++i) result += node.numbers[i] * at(i);
    return result;
  case Operator::kGreatest:
    for (const int operand : node.operands) result = std::max(result, values_[operand]);
    return result;
  case Operator::kLeast:
    for (const int operand : node.operands) result = std::min(result, values_[operand]);
    return result;
  case Operator::kProduct: return at(0) * at(1);
  case Operator::kQuotient: return quotient();
  case Operator::kRemainder: return at(0) - quotient() * divisor();
  case Operator::kLookup: return at(option_of(node));
  case Operator::kAbsolute: return std::abs(result);
  case Operator::kIsZero: return result < kNearZero;
  case Operator::kCurve:
    return static_cast<double>(tariffs_[node.index(0)].accrued(std::llround(result)));
  default: return values_[number];
  }
}

std::pair<int, bool> Expressions::blame(int number, Random& random) const {
  bool wants_less = true;
  while (!nodes_[number].is_leaf()) {
    const Node& node = nodes_[number];
    if (node.operands.empty()) return {-1, true};
    const int i = blamed_operand(node, values_[number], wants_less, random);
    number = node.operands[i];
    wants_less ^= node.operation == Operator::kIsZero ||
                  (node.operation == Operator::kSum && node.numbers[i] < 0) ||
                  (node.operation == Operator::kAbsolute && values_[number] < 0);
  }
  return {number, wants_less};
}

int Expressions::blamed_operand(const Node& node, double value, bool wants_less,
                                Random& random) const {
  const int size = count(node.operands);
  int i = random.below(size);
  if (node.operation == Operator::kLookup) return random.chance(0.5) ? 0 : option_of(node);
  if (node.operation == (wants_less ? Operator::kGreatest : Operator::kLeast))
    for (int left = size; left > 0 && values_[node.operands[i]] != value; --left)
      i = (i + 1) % size;
  // A term that stands at 0 can seldom fall.
  const auto is_spent = [&] {
    return values_[node.operands[i]] == 0 && wants_less == (node.numbers[i] > 0);
  };
  for (int left = kMostDraws; node.operation == Operator::kSum && left > 0 && is_spent(); --left)
    i = random.below(size);
  return i;
}

} // namespace csl::schedule
