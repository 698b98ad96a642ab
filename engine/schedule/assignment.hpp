// The decisions of a plan, and what they make each task need.
#pragma once

#include "schedule/expressions.hpp"
#include "schedule/model.hpp"

namespace csl::schedule {

// Towards the limit if `amount` is positive.
struct StockEvent {
  int limit;
  Value amount;
  bool is_at_end;
  bool is_refill = false;
};

struct MachineUse {
  int machine;
  int setup_row;
};

// A task as its choices make it.
struct Needs {
  Value release = 0;
  Value work = 0, most_work = 0;
  bool is_present = false;
  bool is_plain = true; // it ends `work` after its last predecessor lets it start
  bool is_on_timeline = false;
  bool is_intricate = false; // it shares a machine, may need changeover work, or may be split
  const Breaks* breaks = nullptr;
  std::vector<MachineUse> machines;
  std::vector<Claim> claims;
  std::vector<StockEvent> events;
  std::vector<std::pair<int, Value>> held; // each resource, with the amount
  Value overload = 0; // how much it asks that no schedule could give
  double energy = 0; // its work times the shares of capacity that it takes
};

// Changes can be undone until they are committed.
class Assignment {
public:
  Assignment(const Model& model, const Expressions& expressions);

  const Values& decisions() const { return decisions_; }
  const Needs& operator[](int task) const { return needs_[task]; }
  int mode(int task) const { return static_cast<int>(decisions_[model_.decision(task, kMode)]); }
  // The resource that a demand of the task's mode picks.
  int pick(int task, int position, const Demand& demand) const {
    return demand
        .options[decisions_[model_.decision(task, kPicks + position)] % demand.options.size()]
        .resource;
  }

  // The value of a leaf that reads the task's choices.
  Value choice_value(int task, const Node& leaf) const;

  // How far all tasks together move a stock towards a limit.
  Value balance(int limit) const { return balances_[limit]; }
  Value overload() const { return overload_; }
  double energy() const { return energy_; }
  // Whether any task has been refreshed since the last commit.
  bool has_changed() const { return replaced_ > 0; }
  bool has_decided() const { return !decided_.empty(); }

  // Any task that the decision bears on must then be refreshed.
  void set(int decision, Value value) {
    decided_.emplace_back(decision, decisions_[decision]);
    decisions_[decision] = value;
  }
  void refresh(int task);
  void commit();
  void undo();

private:
  void derive(int task, Needs& needs);
  void change_stocks(const TaskMode& mode, Needs& needs) const;
  void hold(int task, int resource, Value amount, Needs& needs);
  void account(const Needs& needs, int sign);

  const Model& model_;
  const Expressions& expressions_;
  Values decisions_;
  std::vector<Needs> needs_;
  Values balances_;
  Value overload_ = 0;
  double energy_ = 0;
  std::vector<std::pair<int, Value>> decided_;
  // The first `replaced_` entries hold old needs. The rest are kept for their memory.
  std::vector<std::pair<int, Needs>> spares_;
  int replaced_ = 0;
  std::vector<int> calendars_;
};

} // namespace csl::schedule
