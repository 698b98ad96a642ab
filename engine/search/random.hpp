#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

namespace csl {

// SplitMix64 (Steele, Lea and Flood 2014). The standard distributions differ between libraries,
// and a seed must give the same run everywhere.
class Random {
public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }
  int below(int limit) {
    return static_cast<int>((next() >> 32) * static_cast<std::uint64_t>(limit) >> 32);
  }
  // From 1 to `most`, with each doubling as likely as the last.
  int distance(int most) {
    const int least = 1 << below(std::bit_width(static_cast<unsigned>(std::max(1, most))));
    return least + below(std::min(least, std::max(1, most + 1 - least)));
  }
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }
  bool chance(double probability) { return fraction() < probability; }

  template <class Item> const Item& pick(const std::vector<Item>& items) {
    return items[below(static_cast<int>(items.size()))];
  }
  template <class Item> void shuffle(std::vector<Item>& items) {
    for (int i = static_cast<int>(items.size()); i > 1; --i)
      std::swap(items[i - 1], items[below(i)]);
  }

private:
  std::uint64_t state_;
};

} // namespace csl
