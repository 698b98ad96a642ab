// How far a schedule is from keeping each rule, and the weight that this has in its cost.
#pragma once

#include <algorithm>

#include "schedule/structure.hpp"

namespace csl::schedule {

// The kinds that add up over all tasks come first, then one for each limit of a stock, and then
// one for each of the model's other rules.
enum PenaltyKind { kLateness, kLagExcess, kOverload, kShortage, kFirstLimit };

// Changes can be undone until they are committed.
class Penalties {
public:
  explicit Penalties(int size) : amounts_(size), weights_(size, 1), places_(size, -1) {}

  int size() const { return count(amounts_); }
  double total() const { return broken_.empty() ? 0 : total_; }
  double amount(int penalty) const { return amounts_[penalty]; }
  double weight(int penalty) const { return weights_[penalty]; }
  const std::vector<int>& broken() const { return broken_; }

  void set(int penalty, double amount) {
    if (amount < kTolerance) amount = 0;
    if (amount == amounts_[penalty]) return;
    journal_.emplace_back(penalty, amounts_[penalty]);
    write(penalty, amount);
  }
  void set_weight(int penalty, double weight) {
    total_ += (weight - weights_[penalty]) * amounts_[penalty];
    weights_[penalty] = weight;
  }

  void commit() { journal_.clear(); }
  void undo() {
    for (; !journal_.empty(); journal_.pop_back())
      write(journal_.back().first, journal_.back().second);
  }

private:
  static constexpr double kTolerance = 1e-7;

  void write(int penalty, double amount) {
    total_ = total() + weights_[penalty] * (amount - amounts_[penalty]);
    amounts_[penalty] = amount;
    int& place = places_[penalty];
    if (amount > 0 && place < 0) {
      place = count(broken_);
      broken_.push_back(penalty);
    } else if (amount == 0 && place >= 0) {
      places_[broken_[place] = broken_.back()] = place;
      broken_.pop_back();
      place = -1;
    }
  }

  std::vector<double> amounts_, weights_;
  std::vector<int> places_, broken_;
  std::vector<std::pair<int, double>> journal_;
  double total_ = 0;
};

} // namespace csl::schedule
