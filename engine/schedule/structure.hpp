// A schedule's structure as the compiler hands it over. csl/model/structure.py documents each part.
#pragma once

#include <optional>
#include <span>

#include "core/literal.hpp"

namespace csl::schedule {

// A task's start or end.
using Point = int;
constexpr Point start_of(int task) { return 2 * task; }
constexpr Point end_of(int task) { return 2 * task + 1; }
constexpr int task_of(Point point) { return point >> 1; }
constexpr bool is_end(Point point) { return point & 1; }

// A constant, or the value of an expression that depends on no time.
struct Quantity {
  Value code = 0;

  bool is_constant() const { return code >= 0; }
  int node() const { return static_cast<int>(~code); }
};

enum class Operator {
  kSum,
  kGreatest,
  kLeast,
  kProduct,
  kQuotient,
  kRemainder,
  kLookup,
  kAbsolute,
  kIsZero,
  kVariable,
  kPoint,
  kWork,
  kMode,
  kPresent,
  kHeld,
};

struct Node {
  Operator operation;
  std::vector<int> operands;
  std::vector<double> numbers;

  bool is_leaf() const { return operation >= Operator::kVariable; }
  int subject() const { return static_cast<int>(numbers[0]); }
};

struct Pick {
  int resource;
  Lit picked;
};

struct Demand {
  Quantity amount;
  std::vector<Pick> options;
};

struct Flow {
  int stock;
  Quantity amount;
  bool produces;
};

struct TaskMode {
  Lit chosen;
  Quantity least, most;
  std::vector<Demand> demands;
  std::vector<Flow> flows;
};

struct Window {
  Value start, end;
};

struct Task {
  View start, end, work;
  Lit present;
  Quantity family;
  bool pauses, is_preemptive, is_derived;
  std::vector<Window> windows;
  std::optional<Value> margin;
  std::vector<TaskMode> modes;
};

struct Period {
  Value start;
  Quantity capacity;
};

struct Resource {
  std::vector<Period> periods;
  std::vector<int> families; // ascending; they number the rows and columns of `setups`
  Values setups;
  bool orders_instants;

  Value setup(int row, int next_row) const {
    return setups.empty() ? 0 : setups[row * families.size() + next_row];
  }
};

struct Stock {
  int below;
  std::optional<int> above;
};

struct Arc {
  Point origin, to;
  Value lag;
};

struct Variable {
  View view;
  Values values;
};

struct Hinge {
  Point point;
  double direction, at, slope, jump;

  // Whether it never falls as time passes.
  bool is_regular() const { return direction > 0 && slope >= 0 && jump >= 0; }
  // A jump gives no hint of how far off it is. This does, and levels out far beyond `reach`.
  double pull(Value time, double reach) const {
    const double excess = direction * (static_cast<double>(time) - at);
    return jump > 0 && excess > 0 ? jump * excess / (excess + reach) : 0;
  }
  double cost(Value time) const {
    const double excess = direction * (static_cast<double>(time) - at);
    return excess > 0 ? slope * excess + jump : 0;
  }
};

struct Structure {
  std::vector<Task> tasks;
  std::vector<Resource> resources;
  std::vector<Stock> stocks;
  std::vector<Arc> arcs;
  std::vector<std::vector<int>> bundles;
  std::vector<Variable> variables;
  std::vector<Node> nodes;
  std::vector<int> rules;
  std::vector<Hinge> hinges;
  double constant, finish_weight;
  Value least_finish;
  std::optional<Value> finish_offset;
  std::optional<int> residual;
};

// Reads what csl/backends/native/structure_encoding.py wrote.
Structure read_structure(std::span<const double> numbers);

} // namespace csl::schedule
