// Solves knapsack problems exactly, by dynamic programming over the capacity.
#pragma once

#include <span>

#include "core/literal.hpp"

namespace csl::bounding {

struct Item {
  int name;
  Value size, profit;
  bool is_packed = false;
  // By how much the best profit falls if it must be in, and if it must be out.
  Value loss_in = 0, loss_out = 0;
};

class Packer {
public:
  // Sizes are rounded down to fit a capacity of this much, which can only raise the profit.
  static constexpr Value kMostRoom = 2048;

  // The profits are positive. Returns the best total, and marks the items, which it reorders.
  Value pack(std::span<Item> items, Value room);
  // Fills in the losses. No item is larger than the room, and profits may have either sign.
  void weigh(std::span<Item> items, Value room);

  std::int64_t steps = 0;

private:
  void add_row(const Value* before, Value* after, const Item& item, Value from, Value room);

  Values table_, later_, latest_;
  std::vector<Item*> core_;
};

} // namespace csl::bounding
