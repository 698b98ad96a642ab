#include "model/resource_energy.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace csl {
namespace {

constexpr int kMostRoundingSteps = 12;
constexpr Value kMostFractions = 5; // also the most by which a rounding multiplies the capacity

} // namespace

ResourceEnergy::ResourceEnergy(const Problem& problem, const Cumulative& resource,
                               const ModeTable& table, const CriticalPaths& paths)
    : modes_(table.modes()), least_objective_(paths.head({problem.objective->subject})) {
  const Value capacity = problem.most(resource.capacity);
  double work = 0, margin = std::abs(static_cast<double>(least_objective_));
  for (int i = 0; i < count(resource.intervals); ++i) {
    const Interval& x = resource.intervals[i];
    const auto add_use = [&](int mode) {
      const Value size = table.least_in(mode, x.size), head = paths.head(x.start),
                  demand = std::min(capacity, table.least_in(mode, resource.demands[i]));
      const auto tail = paths.tail(x.end, mode);
      if (size <= 0 || demand <= 0 || !tail) return;
      uses_.push_back({mode, size, demand, head, *tail});
      work += static_cast<double>(size);
      margin = std::max(margin, static_cast<double>(std::abs(head) + std::abs(*tail)));
    };
    const int choice =
        std::max(table.choice_behind(x.size), table.choice_behind(resource.demands[i]));
    if (x.present != kTrue) {
      if (const int mode = table.mode_of(x.present); mode != ModeTable::kNone) add_use(mode);
    } else if (choice == ModeTable::kNone) {
      add_use(ModeTable::kNone);
    } else {
      for (int mode = table.first_of(choice); mode < table.end_of(choice); ++mode) add_use(mode);
    }
  }
  if (uses_.empty() ||
      static_cast<double>(kMostFractions * capacity) * (work + 2 * margin) > kLargestModeRow)
    return;
  std::ranges::stable_sort(uses_, std::greater(), &Use::head);
  by_tail_.resize(uses_.size());
  std::iota(by_tail_.begin(), by_tail_.end(), 0);
  std::ranges::stable_sort(by_tail_, std::greater(), [&](int i) { return uses_[i].tail; });
  add_roundings(capacity);
}

void ResourceEnergy::add_roundings(Value capacity) {
  const auto add = [&](auto round) {
    Rounding& rounding = roundings_.emplace_back(Rounding{round(capacity), {}});
    for (const Use& use : uses_) rounding.demands.push_back(round(use.demand));
  };
  add([](Value x) { return x; });
  // Down to whole fractions of the capacity (Fekete and Schepers 2001).
  for (Value k = 1; k <= std::min(kMostFractions, capacity - 1); ++k)
    add([&](Value x) {
      return (k + 1) * x % capacity == 0 ? k * x : (k + 1) * x / capacity * capacity;
    });
  std::set<Value, std::greater<>> steps;
  for (const Use& use : uses_)
    if (use.demand > 1 && 2 * use.demand <= capacity) steps.insert(use.demand);
  for (int taken = 0; const Value k : steps) {
    if (++taken > kMostRoundingSteps) break;
    // Demands below k are dropped, and those that leave room for no other take everything.
    add([&](Value x) { return x < k ? 0 : x > capacity - k ? capacity : x; });
    // In whole steps of k (Carlier, Clautiaux and Moukrim 2007).
    add([&](Value x) {
      if (2 * x == capacity) return capacity / k;
      return 2 * (2 * x < capacity ? x / k : capacity / k - (capacity - x) / k);
    });
  }
}

// Chooses the head first, and then the tail for it.
ResourceEnergy::Window ResourceEnergy::best_window(const Rounding& rounding,
                                                   const ModeMix& mix) const {
  Window best{-static_cast<double>(kInfinity), 0, 0}, grown{};
  double energy = 0;
  const auto include = [&](int i) {
    const Use& use = uses_[i];
    energy += static_cast<double>(use.size * rounding.demands[i]) *
              (use.mode == ModeTable::kNone ? 1 : mix[use.mode]);
    grown.head = std::min(grown.head, use.head);
    grown.tail = std::min(grown.tail, use.tail);
    grown.bound = energy / static_cast<double>(rounding.capacity) +
                  static_cast<double>(std::min(grown.head + grown.tail, least_objective_));
    if (grown.bound > best.bound) best = grown;
  };
  grown = {0, kInfinity, kInfinity};
  for (int i = 0; i < count(uses_); ++i) include(i);
  const Value head = best.head;
  energy = 0;
  grown = {0, kInfinity, kInfinity};
  for (const int i : by_tail_)
    if (uses_[i].head >= head) include(i);
  return best;
}

std::optional<ModeRow> ResourceEnergy::tightest(const ModeMix& mix) const {
  const Rounding* best = nullptr;
  Window window{};
  for (const Rounding& rounding : roundings_)
    if (const Window other = best_window(rounding, mix); !best || other.bound > window.bound)
      best = &rounding, window = other;
  if (!best) return std::nullopt;
  // If none of the tasks is present they need no head or tail, so these count only as far as the
  // objective surely reaches.
  ModeRow row{Values(modes_),
              -best->capacity * std::min(window.head + window.tail, least_objective_),
              best->capacity};
  for (int i = 0; i < count(uses_); ++i) {
    const Use& use = uses_[i];
    if (use.head < window.head || use.tail < window.tail) continue;
    if (use.mode == ModeTable::kNone)
      row.most -= use.size * best->demands[i];
    else
      row.weights[use.mode] += use.size * best->demands[i];
  }
  return row;
}

} // namespace csl
