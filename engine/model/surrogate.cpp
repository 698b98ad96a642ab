#include "model/surrogate.hpp"

#include <algorithm>
#include <cmath>

namespace csl {
namespace {

constexpr double kFirstMultiplier = 0.03;
// Within these a multiplier can come back, and stays finite if the budgets cannot be met.
constexpr double kLeastMultiplier = 1e-4, kMostMultiplier = 1e4;
constexpr double kTellingMultiplier = 0.05;
constexpr double kMultiplierResolution = 1e6;

} // namespace

void SurrogateDual::add(ModeRow row) {
  if (std::ranges::find(entries_, row, &Entry::row) != entries_.end()) return;
  const std::vector<double> weights(row.weights.begin(), row.weights.end());
  double reach = std::abs(static_cast<double>(row.most)) +
                 static_cast<double>(row.rate) * (largest_objective_ + 1),
         spread = 0;
  for (const double weight : weights) reach += std::abs(weight);
  for (int choice = 0; choice < table_.choices(); ++choice) {
    const auto [low, high] = std::minmax_element(weights.begin() + table_.first_of(choice),
                                                 weights.begin() + table_.end_of(choice));
    spread += *high - *low;
  }
  if (reach <= kLargestModeRow && (row.rate > 0 || spread > 0))
    entries_.push_back({std::move(row), weights, reach, spread, 1, kFirstMultiplier});
}

// Returns by how much the modes can change the bound of one row, or 0 if no row gives a bound.
double SurrogateDual::rescale() {
  double range = 0;
  for (Entry& entry : entries_)
    if (entry.row.rate > 0) {
      entry.scale = static_cast<double>(entry.row.rate);
      range = std::max({range, 1.0, entry.spread / entry.scale});
    }
  for (Entry& entry : entries_)
    if (entry.row.rate == 0 && range > 0) {
      const double scale = entry.spread / range;
      entry.best_multiplier *= scale / entry.scale;
      entry.scale = scale;
    }
  return range;
}

std::vector<int> SurrogateDual::cheapest_modes() const {
  std::vector<double> costs(table_.modes());
  for (const Entry& entry : entries_) {
    const double price = entry.multiplier / entry.scale;
    for (int mode = 0; mode < count(costs); ++mode) costs[mode] += price * entry.weights[mode];
  }
  std::vector<int> modes;
  for (int choice = 0; choice < table_.choices(); ++choice)
    modes.push_back(static_cast<int>(std::min_element(costs.begin() + table_.first_of(choice),
                                                      costs.begin() + table_.end_of(choice)) -
                                     costs.begin()));
  return modes;
}

ModeMix SurrogateDual::ascend(int steps, double step_size) {
  ModeMix mix(table_.modes());
  const double range = rescale();
  std::vector<double> excess(entries_.size());
  for (int step = 0; step < steps && range > 0; ++step) {
    // With the objective's multipliers adding up to 1, the weighted excess is the bound.
    double total = 0, bound = 0;
    for (const Entry& entry : entries_) total += entry.row.rate > 0 ? entry.multiplier : 0;
    for (Entry& entry : entries_) entry.multiplier /= total;
    const std::vector<int> modes = cheapest_modes();
    for (const int mode : modes) mix[mode] += 1.0 / steps;
    for (int i = 0; i < rows(); ++i) {
      double sum = -static_cast<double>(entries_[i].row.most);
      for (const int mode : modes) sum += entries_[i].weights[mode];
      excess[i] = sum / entries_[i].scale;
      bound += entries_[i].multiplier * excess[i];
    }
    const bool is_best = bound > best_bound_;
    if (is_best) best_bound_ = bound;
    for (int i = 0; i < rows(); ++i) {
      Entry& entry = entries_[i];
      if (is_best) entry.best_multiplier = entry.multiplier;
      const double slope = (excess[i] - (entry.row.rate > 0 ? bound : 0)) / range;
      entry.multiplier =
          std::clamp(entry.multiplier * std::exp(std::clamp(step_size * slope, -1.0, 1.0)),
                     kLeastMultiplier, kMostMultiplier);
    }
  }
  return mix;
}

ModeRow SurrogateDual::weighted_sum(bool budgets_only) const {
  double reach = 1, largest_scale = 1;
  for (const Entry& entry : entries_) {
    reach += entry.best_multiplier / entry.scale * entry.reach;
    largest_scale = std::max(largest_scale, entry.scale);
  }
  const double unit = std::min(kMultiplierResolution * largest_scale, kLargestModeRow / reach);
  ModeRow sum{Values(table_.modes())};
  for (const Entry& entry : entries_) {
    if (budgets_only && entry.row.rate > 0) continue;
    const auto factor = static_cast<Value>(unit * entry.best_multiplier / entry.scale);
    for (int mode = 0; mode < table_.modes(); ++mode)
      sum.weights[mode] += factor * entry.row.weights[mode];
    sum.most += factor * entry.row.most;
    sum.rate += factor * entry.row.rate;
  }
  return sum;
}

std::vector<ModeRow> SurrogateDual::strongest_rows() const {
  std::vector<ModeRow> strongest{weighted_sum(false), weighted_sum(true)};
  for (const Entry& entry : entries_)
    if (entry.row.rate == 0 || entry.spread == 0 || entry.best_multiplier >= kTellingMultiplier)
      strongest.push_back(entry.row);
  return strongest;
}

} // namespace csl
