// A schedule's structure as the compiler hands it over. csl/model/structure.py documents each part.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "model/sharing.hpp"
#include "model/tariff.hpp"

namespace csl::schedule {

// A task's start or end.
using Point = int;
constexpr Point start_of(int task) { return 2 * task; }
constexpr Point end_of(int task) { return 2 * task + 1; }
constexpr int task_of(Point point) { return point >> 1; }
constexpr bool is_end(Point point) { return point & 1; }

// The time of an absent task. No lag can lift it to 0.
constexpr Value kNever = -(Value{1} << 60);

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
  kCurve,
  kVariable,
  kPoint,
  kWork,
  kMode,
  kInMode,
  kPresent,
  kHeld,
  kPieces,
  kChangeoverStart,
  kAccrued,
  kTogether,
  kTurns,
  kSetupTime,
  kSetupCost,
  kBusy,
  kNeighbour,
};

enum class NeighbourPart { kStart, kEnd, kWork, kFamily, kNumber };

struct Node {
  Operator operation;
  std::vector<int> operands;
  std::vector<double> numbers;

  bool is_leaf() const { return operation >= Operator::kVariable; }
  bool is_measure() const { return operation >= Operator::kPieces; }
  bool reads_resource() const { return operation >= Operator::kSetupTime; }
  int subject() const { return index(0); }
  int index(int position) const { return static_cast<int>(numbers[position]); }
};

struct Pick {
  int resource;
  Lit picked;
};

struct Demand {
  Quantity amount;
  int turn;
  std::vector<Pick> options;
};

struct Flow {
  int stock;
  Quantity amount;
  bool produces;
  View refill;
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

struct Split {
  struct Piece {
    View start, end;
  };

  Value least, most;
  bool in_units;
  std::vector<Piece> pieces;
};

struct ChangeoverStart {
  int resource;
  View start;
};

struct Working {
  struct Workload {
    Quantity least, most;
  };
  struct TurnLine {
    std::vector<int> modes;
    int team;
    Value amount;

    bool applies_in(int mode) const { return std::ranges::count(modes, mode) > 0; }
  };
  struct Stint {
    View start, end;
    std::vector<Lits> picks;
  };
  struct Turn {
    int resource;
    Value start, end;
  };

  bool pauses_when_short;
  std::vector<std::optional<Workload>> workloads;
  std::vector<int> quotas;
  std::vector<TurnLine> turn_lines;
  std::vector<std::optional<int>> cuts; // by mode
  std::vector<Stint> stints;
  std::vector<Turn> old_turns;
};

struct Task {
  View start, end, work;
  Lit present;
  Quantity family;
  bool pauses, is_derived;
  std::optional<Split> split;
  std::vector<Window> windows;
  std::optional<Value> margin;
  std::vector<ChangeoverStart> changeovers;
  Value changeover_floor;
  std::vector<TaskMode> modes;
  std::shared_ptr<const Working> working;
};

struct Period {
  Value start;
  Quantity capacity;
};

struct Tables {
  std::vector<int> families; // ascending; they number the rows and columns from 1
  Values times, costs; // either is empty if all of it is 0

  int width() const { return count(families) + 1; }
};

struct Helper {
  int resource;
  Value amount;
};

struct Speed {
  Value start;
  double rate;
};

struct Quota {
  Value most;
  std::vector<Window> periods;
};

struct Resource {
  std::vector<Period> periods;
  std::shared_ptr<const Tables> tables;
  Sharing sharing;
  bool is_work, is_attached;
  std::vector<Helper> helpers;
  bool orders_instants;
  std::vector<Speed> speeds;
  std::vector<int> quotas;

  bool has_setups() const { return tables && !tables->times.empty(); }
  bool has_costs() const { return tables && !tables->costs.empty(); }
  // Row 0 is before the first task, and after the last.
  Value setup(int row, int next_row) const {
    return has_setups() ? tables->times[row * tables->width() + next_row] : 0;
  }
  Value setup_cost(int row, int next_row) const {
    return has_costs() ? tables->costs[row * tables->width() + next_row] : 0;
  }
};

struct Stock {
  int below;
  std::optional<int> above;
  bool is_refilled;
};

struct Arc {
  Point origin, to;
  Value lag;
};

struct WorkingArc {
  Point origin, to;
  Value lag;
  int tariff;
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
  std::vector<Tariff> tariffs;
  std::vector<Arc> arcs;
  std::vector<WorkingArc> working_arcs;
  std::vector<std::vector<int>> teams;
  std::vector<Quota> quotas;
  std::vector<Values> cuts;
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
