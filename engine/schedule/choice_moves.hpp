// Moves that change modes, resources and presence. Each edits the state, or returns false.
#pragma once

#include "schedule/order_moves.hpp"

namespace csl::schedule {

class ChoiceMoves {
public:
  ChoiceMoves(State& state, Blame& blame, OrderMoves& orders, Random& random);

  // A task takes another mode or resource, and a good place there.
  bool reassign_critical();
  bool reassign_any();
  bool reassign(int task);
  // A task takes another machine, and one of the tasks there leaves it.
  bool displace();
  // An absent task takes the place of a present one.
  bool exchange_presence();

  bool has_choices() const { return !choosers_.empty(); }
  bool has_absences() const { return !optionals_.empty(); }

private:
  // A mode, and an option for each of its demands.
  struct Way {
    int mode;
    std::vector<int> picks;
  };
  struct Cursor {
    int machine, row, link;
  };

  bool draw_way(int task);
  bool take_way(int task, bool may_give_up);
  int best_position(int task, Value& estimate);
  void keep_budgets(int task);
  void move_budgets(int task, int from, int to);
  Value excess() const;

  State& state_;
  const Model& model_;
  Blame& blame_;
  OrderMoves& orders_;
  Random& random_;
  std::vector<int> choosers_, optionals_;
  Way way_;
  std::vector<Cursor> cursors_;
  Values excesses_; // by limit
  std::vector<int> changed_;
};

} // namespace csl::schedule
