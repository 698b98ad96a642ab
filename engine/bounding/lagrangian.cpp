#include "bounding/lagrangian.hpp"

#include <algorithm>
#include <cmath>

namespace csl::bounding {
namespace {

// Scaled sums stay below this, which leaves room to multiply them by a size.
constexpr double kMostScaledSum = 0x1p49, kFinestScale = 0x1p20;
constexpr double kMostPricePerCost = 64;
constexpr Value kMostTableCells = 2'000'000;
constexpr double kSettledPace = 1e-4;
constexpr double kFirstPace = 0.3, kPaceGrowth = 1.3;
// The weight of the latest relaxed solution in the direction, and in the options' shares.
constexpr double kLeastMix = 0.2, kLeastShareMix = 0.1;

} // namespace

Lagrangian::Lagrangian(const Choices& choices)
    : choices_(choices), states_(choices.options.size()), open_bins_(choices.bins.size()),
      charges_(states_.size()), fees_(choices.size()), rises_(states_.size()),
      cheapest_(choices.size()), is_picked_(states_.size()),
      slopes_(choices.size() + choices.rows.size()), direction_(slopes_.size()),
      shares_(states_.size()) {
  for (const Choices::Option& option : choices.options)
    most_price_ =
        std::max(most_price_, kMostPricePerCost * std::abs(static_cast<double>(option.cost)));
  double terms = 2 * count(choices.options);
  for (const auto& [entries, most] : choices.rows) {
    double total = 0;
    for (const Row::Entry& entry : entries) total += std::abs(static_cast<double>(entry.weight));
    norms_.push_back(total / count(entries));
    terms += (4 * total + std::abs(static_cast<double>(most))) / norms_.back();
  }
  scale_ = static_cast<Value>(std::min(kFinestScale, kMostScaledSum / most_price_ / terms));
}

Prices Lagrangian::first_prices() const {
  Prices prices(slopes_.size());
  std::fill_n(prices.begin(), choices_.size(), most_price_);
  for (const Choices::Option& option : choices_.options)
    prices[option.choice] = std::min(prices[option.choice], static_cast<double>(option.cost));
  return prices;
}

void Lagrangian::focus(const Trail& trail) {
  open_choices_.clear(), open_options_.clear(), moving_.clear(), candidate_.clear();
  settled_cost_ = choices_.constant;
  for (int choice = 0; choice < choices_.size(); ++choice) {
    OpenChoice open{choice, count(open_options_), 0, 0};
    bool is_made = false;
    for (int i = choices_.firsts[choice]; i < choices_.firsts[choice + 1]; ++i)
      is_made |= trail.is_true(choices_.options[i].holds);
    for (int i = choices_.firsts[choice]; i < choices_.firsts[choice + 1]; ++i) {
      const Choices::Option& option = choices_.options[i];
      states_[i] = trail.is_true(option.holds)               ? kIn
                   : is_made || trail.is_false(option.holds) ? kOut
                                                             : kOpen;
      if (states_[i] == kIn) settled_cost_ += option.cost;
      if (states_[i] == kOpen) open_options_.push_back(i), open.binned += option.bin >= 0;
    }
    open.end = count(open_options_);
    if (open.first == open.end) continue;
    open_choices_.push_back(open);
    moving_.push_back(choice);
  }
  focus_bins();
  focus_rows();
  steps_ += count(states_);
  tries_ = failures_ = 0;
}

void Lagrangian::focus_bins() {
  for (int bin = 0; bin < count(open_bins_); ++bin) {
    auto& [items, room] = open_bins_[bin];
    items.clear();
    room = choices_.bins[bin].most;
    Value total = 0;
    for (const auto [option, size] : choices_.bins[bin].entries) {
      if (states_[option] == kIn) room -= size;
      if (states_[option] == kOpen) items.push_back({option, size, 0}), total += size;
    }
    room = std::clamp<Value>(room, 0, total);
    const Value most =
        std::clamp<Value>(kMostTableCells / (1 + count(items)), 1, Packer::kMostRoom);
    const Value unit = 1 + room / (most + 1);
    for (Item& item : items) item.size = std::min(item.size, room) / unit;
    room /= unit;
  }
}

void Lagrangian::focus_rows() {
  open_rows_.clear(), open_entries_.clear();
  for (int row = 0; row < count(choices_.rows); ++row) {
    OpenRow open{row, count(open_entries_), 0, choices_.rows[row].most};
    Value reach = 0;
    for (const Row::Entry& entry : choices_.rows[row].entries) {
      if (states_[entry.option] == kIn) open.most -= entry.weight;
      if (states_[entry.option] == kOpen)
        open_entries_.push_back(entry), reach += std::max<Value>(0, entry.weight);
    }
    steps_ += count(choices_.rows[row].entries);
    open.end = count(open_entries_);
    if (reach <= open.most) {
      open_entries_.resize(open.first);
      continue;
    }
    open_rows_.push_back(open);
    moving_.push_back(choices_.size() + row);
  }
}

// Returns the bound before what the bins gain.
Value Lagrangian::set_prices(const Prices& prices) {
  const auto scale = static_cast<double>(scale_);
  Value total = 0;
  for (const int option : open_options_) charges_[option] = scale_ * choices_.options[option].cost;
  for (const auto [row, first, end, most] : open_rows_) {
    const auto price = static_cast<Value>(scale * prices[choices_.size() + row] / norms_[row]);
    total -= price * most;
    for (int i = first; i < end && price > 0; ++i)
      charges_[open_entries_[i].option] += price * open_entries_[i].weight;
  }
  const auto most_fee = static_cast<Value>(scale * most_price_);
  for (const auto [choice, first, end, binned] : open_choices_) {
    // No fee gains by being above an option outside the bins. With one bin, none gains below it.
    Value fee =
        binned < 2 && binned < end - first ? most_fee : static_cast<Value>(scale * prices[choice]);
    cheapest_[choice] = -1;
    for (int i = first; i < end && binned < end - first; ++i)
      if (const int option = open_options_[i];
          choices_.options[option].bin < 0 && charges_[option] <= fee)
        fee = charges_[option], cheapest_[choice] = option;
    total += fees_[choice] = fee;
  }
  steps_ += count(open_options_) + count(open_entries_);
  return total;
}

Value Lagrangian::evaluate(const Prices& prices) {
  Value total = set_prices(prices);
  for (const int option : open_options_) is_picked_[option] = false;
  for (const auto& [all, room] : open_bins_) {
    items_.clear();
    for (const Item& item : all)
      if (const Value profit = fees_[choices_.options[item.name].choice] - charges_[item.name];
          profit > 0)
        items_.push_back({item.name, item.size, profit});
    total -= packer_.pack(items_, room);
    for (const Item& item : items_) is_picked_[item.name] = item.is_packed;
  }
  note_slopes();
  return total;
}

void Lagrangian::note_slopes() {
  bool keeps_all = true;
  for (const auto [choice, first, end, _] : open_choices_) {
    int picks = 0;
    for (int i = first; i < end; ++i) picks += is_picked_[open_options_[i]];
    if (picks == 0 && cheapest_[choice] >= 0) picks = is_picked_[cheapest_[choice]] = true;
    slopes_[choice] = 1 - picks;
    keeps_all &= picks == 1;
  }
  for (const auto [row, first, end, most] : open_rows_) {
    Value excess = -most;
    for (int i = first; i < end; ++i)
      excess += is_picked_[open_entries_[i].option] * open_entries_[i].weight;
    slopes_[choices_.size() + row] = static_cast<double>(excess) / norms_[row];
    keeps_all &= excess <= 0;
  }
  steps_ += 2 * count(open_options_) + count(open_entries_);
  if (!keeps_all) return;
  candidate_.clear();
  std::ranges::copy_if(open_options_, std::back_inserter(candidate_),
                       [&](int option) { return is_picked_[option]; });
}

void Lagrangian::ascend(Prices& prices, Value ceiling, int tries, int patience) {
  const auto scale = static_cast<double>(scale_);
  if (tries_ == 0) {
    best_ = evaluate(prices);
    for (const int i : moving_) direction_[i] = slopes_[i];
    for (const int option : open_options_) shares_[option] = is_picked_[option];
    pace_ = kFirstPace, tries_ = 1;
  }
  trial_ = prices;
  // A row whose price cannot fall further does not count towards the direction.
  const auto is_held = [&](int i, double slope) {
    return i >= choices_.size() && prices[i] <= 0 && slope < 0;
  };
  for (; tries > 0 && bound() <= ceiling && !has_settled(); --tries) {
    double length = 0;
    for (const int i : moving_)
      length += is_held(i, direction_[i]) ? 0 : direction_[i] * direction_[i];
    if (length < 1e-9) return void(pace_ = 0);
    const double reached = static_cast<double>(best_) / scale;
    const double gap = std::min(static_cast<double>(ceiling - settled_cost_) + 1 - reached,
                                0.05 * std::abs(reached) + most_price_ / kMostPricePerCost);
    for (const int i : moving_)
      trial_[i] = std::clamp(prices[i] + pace_ * gap / length * direction_[i],
                             i < choices_.size() ? -most_price_ : 0, most_price_);
    const Value value = evaluate(trial_);
    const double mix = std::max(kLeastMix, 1.0 / ++tries_);
    const double weight = std::max(kLeastShareMix, 1.0 / tries_);
    double along = 0;
    for (const int i : moving_) {
      if (!is_held(i, direction_[i])) along += slopes_[i] * direction_[i];
      direction_[i] += mix * (slopes_[i] - direction_[i]);
    }
    for (const int option : open_options_)
      shares_[option] += weight * (is_picked_[option] - shares_[option]);
    steps_ += 3 * count(moving_);
    if (value > best_) {
      best_ = value, failures_ = 0;
      for (const int i : moving_) prices[i] = trial_[i];
      if (along >= 0) pace_ = std::min(2.0, kPaceGrowth * pace_);
    } else if (++failures_ >= patience) {
      failures_ = 0, pace_ *= 0.66;
    }
  }
}

bool Lagrangian::has_settled() const { return tries_ > 0 && pace_ < kSettledPace; }

Value Lagrangian::rounded_up(Value scaled) const {
  return settled_cost_ + scaled / scale_ + (scaled % scale_ > 0);
}

Value Lagrangian::bound() const { return rounded_up(best_); }

bool Lagrangian::exceeds(int option, Value ceiling) const {
  return rounded_up(best_ + rises_[option]) > ceiling;
}

// Taking an option puts it in its own bin, and keeps the others of its choice out of theirs.
void Lagrangian::weigh(const Prices& prices) {
  set_prices(prices);
  Values losses_out(choices_.size());
  for (const int option : open_options_)
    rises_[option] = charges_[option] - fees_[choices_.options[option].choice];
  for (auto& [items, room] : open_bins_) {
    for (Item& item : items) item.profit = -rises_[item.name];
    packer_.weigh(items, room);
    for (const Item& item : items) {
      rises_[item.name] = item.loss_in - item.loss_out;
      losses_out[choices_.options[item.name].choice] += item.loss_out;
    }
  }
  for (const int option : open_options_)
    rises_[option] += losses_out[choices_.options[option].choice];
}

} // namespace csl::bounding
