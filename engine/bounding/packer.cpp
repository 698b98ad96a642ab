#include "bounding/packer.hpp"

#include <algorithm>

namespace csl::bounding {

void Packer::add_row(const Value* before, Value* after, const Item& item, Value from, Value room) {
  const Value size = item.size, profit = item.profit;
  Value used = from;
  for (; used < std::min(size, room + 1); ++used) after[used] = before[used];
  for (; used <= room; ++used) after[used] = std::max(before[used], before[used - size] + profit);
  steps += 4 + room - from;
}

Value Packer::pack(std::span<Item> items, Value room) {
  Value left = room, greedy = 0, rate = -1;
  for (Item& item : items) item.is_packed = true, left -= item.size, greedy += item.profit;
  steps += 4 * count(items);
  if (left >= 0) return greedy;
  std::ranges::sort(
      items, [](const Item& a, const Item& b) { return a.profit * b.size > b.profit * a.size; });
  steps += 60 * count(items);
  left = room, greedy = 0;
  for (Item& item : items) {
    item.is_packed = item.size <= left;
    if (item.is_packed) left -= item.size, greedy += item.profit;
    if (!item.is_packed && rate < 0) rate = item.profit / item.size;
  }
  // At any price for the room, only an item that is near that price can differ in a better packing
  // (Dembo and Hammer 1980).
  Value ceiling = rate * room, settled = 0, core_size = 0;
  for (const Item& item : items) ceiling += std::max<Value>(0, item.profit - rate * item.size);
  core_.clear();
  for (Item& item : items) {
    const Value surplus = item.profit - rate * item.size;
    if (std::abs(surplus) < ceiling - greedy)
      core_.push_back(&item), core_size += item.size;
    else if (surplus > 0)
      room -= item.size, settled += item.profit;
  }
  if (room < 0 || ceiling == greedy) return greedy;
  room = std::min(room, core_size);
  const Value width = room + 1;
  table_.resize(std::max<std::size_t>(table_.size(), (core_.size() + 1) * width));
  std::fill_n(table_.begin(), width, 0);
  for (int i = 0; i < count(core_); ++i) {
    core_size -= core_[i]->size;
    add_row(&table_[i * width], &table_[(i + 1) * width], *core_[i],
            std::max<Value>(0, room - core_size), room);
  }
  const Value best = settled + table_[count(core_) * width + room];
  if (best <= greedy) return greedy;
  for (Item& item : items) item.is_packed = item.profit > rate * item.size;
  for (int i = count(core_) - 1; i >= 0; --i) {
    core_[i]->is_packed = table_[(i + 1) * width + room] != table_[i * width + room];
    if (core_[i]->is_packed) room -= core_[i]->size;
  }
  return best;
}

// The best packings of the items before one and of those after it give the best around it.
void Packer::weigh(std::span<Item> items, Value room) {
  core_.clear();
  for (Item& item : items)
    if (item.profit > 0) core_.push_back(&item);
  const Value width = room + 1;
  table_.resize(std::max<std::size_t>(table_.size(), (core_.size() + 1) * width));
  std::fill_n(table_.begin(), width, 0);
  for (int i = 0; i < count(core_); ++i)
    add_row(&table_[i * width], &table_[(i + 1) * width], *core_[i], 0, room);
  const Value* all = &table_[count(core_) * width];
  for (Item& item : items)
    item.loss_in = all[room] - item.profit - all[room - item.size], item.loss_out = 0;
  later_.assign(width, 0), latest_.resize(width);
  for (int i = count(core_) - 1; i >= 0; --i) {
    const auto best_in = [&](Value space) {
      Value best = 0;
      for (Value used = 0; used <= space; ++used)
        best = std::max(best, table_[i * width + used] + later_[space - used]);
      return best;
    };
    core_[i]->loss_out = all[room] - best_in(room);
    core_[i]->loss_in =
        core_[i]->loss_out > 0 ? 0 : all[room] - core_[i]->profit - best_in(room - core_[i]->size);
    add_row(later_.data(), latest_.data(), *core_[i], 0, room);
    later_.swap(latest_);
    steps += 2 * width;
  }
}

} // namespace csl::bounding
