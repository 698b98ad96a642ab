// Many short lists in one array, which is far kinder to the cache than a vector of vectors.
#pragma once

#include <span>
#include <vector>

namespace csl::schedule {

template <class Item> class Rows {
public:
  Rows() = default;
  explicit Rows(const std::vector<std::vector<Item>>& rows) {
    for (const std::vector<Item>& row : rows) {
      items_.insert(items_.end(), row.begin(), row.end());
      starts_.push_back(static_cast<int>(items_.size()));
    }
  }

  std::span<const Item> operator[](int row) const {
    return {items_.data() + starts_[row], items_.data() + starts_[row + 1]};
  }
  int size() const { return static_cast<int>(starts_.size()) - 1; }
  bool has_items() const { return !items_.empty(); }

private:
  std::vector<int> starts_{0};
  std::vector<Item> items_;
};

} // namespace csl::schedule
