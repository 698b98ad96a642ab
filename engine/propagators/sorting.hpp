#pragma once

#include <algorithm>
#include <vector>

#include "core/literal.hpp"

namespace csl {

// Sorts items that were in order a moment ago: by insertion, unless that proves a poor guess.
template <class Item, class Key> void resort(std::vector<Item>& items, Key key) {
  int moves_left = 8 * count(items) + 64;
  for (int i = 1; i < count(items); ++i) {
    if (key(items[i - 1]) <= key(items[i])) continue;
    const Item item = items[i];
    int place = i;
    for (; place > 0 && key(items[place - 1]) > key(item); --place) items[place] = items[place - 1];
    items[place] = item;
    if ((moves_left -= i - place) < 0) {
      std::ranges::stable_sort(items, {}, key);
      return;
    }
  }
}

} // namespace csl
