// Bounds the cost of the choices that are still open. Each choice and each row gets a price, and
// then each bin is a knapsack of its own (Fisher, Jaikumar and Van Wassenhove 1986).
//
// Prices are sought in floating point and then rounded. Any prices give a valid bound, and it is
// worked out in integers.
#pragma once

#include "bounding/choices.hpp"
#include "bounding/packer.hpp"
#include "core/trail.hpp"

namespace csl::bounding {

// One for each choice, and then one for each row.
using Prices = std::vector<double>;

class Lagrangian {
public:
  explicit Lagrangian(const Choices& choices);

  // Whether the numbers leave room for exact sums.
  bool is_exact() const { return scale_ > 0; }
  Prices first_prices() const;

  // Looks at what the trail leaves open. It must have been propagated.
  void focus(const Trail& trail);
  bool has_open_choice() const { return !open_choices_.empty(); }
  // Improves the prices by the volume algorithm (Barahona and Anbil 2000), until the bound is past
  // `ceiling`. The step shrinks after `patience` tries in vain. It can be called again to go on.
  void ascend(Prices& prices, Value ceiling, int tries, int patience);
  bool has_settled() const;
  // At the best prices, rounded up.
  Value bound() const;
  // The options of a relaxed solution that keeps every choice and row, if one was met.
  const std::vector<int>& candidate() const { return candidate_; }
  // How often the relaxed solutions had an option, from 0 to 1.
  double share(int option) const { return shares_[option]; }

  // Works out the bound with each open option taken.
  void weigh(const Prices& prices);
  const std::vector<int>& open_options() const { return open_options_; }
  double rise_with(int option) const {
    return static_cast<double>(rises_[option]) / static_cast<double>(scale_);
  }
  bool exceeds(int option, Value ceiling) const;

  std::int64_t effort() const { return steps_ / 40 + packer_.steps / 250; }

private:
  struct OpenChoice {
    int choice, first, end; // among the open options
    int binned;
  };
  struct OpenBin {
    std::vector<Item> items;
    Value room;
  };
  struct OpenRow {
    int row, first, end; // among the open entries
    Value most;
  };

  void focus_bins();
  void focus_rows();
  Value set_prices(const Prices& prices);
  Value evaluate(const Prices& prices);
  void note_slopes();
  Value rounded_up(Value scaled) const;

  const Choices& choices_;
  Value scale_ = 0;
  double most_price_ = 1;
  std::vector<double> norms_; // the usual weight in each row

  enum State : char { kOut, kIn, kOpen };
  std::vector<State> states_;
  std::vector<OpenChoice> open_choices_;
  std::vector<int> open_options_, moving_; // the latter are positions among the prices
  std::vector<OpenBin> open_bins_;
  std::vector<OpenRow> open_rows_;
  std::vector<Row::Entry> open_entries_;
  Value settled_cost_ = 0;

  Packer packer_;
  Values charges_, fees_, rises_; // scaled: of options, of choices, and of options
  std::vector<int> cheapest_; // each choice's option outside the bins, if it pays, or -1
  std::vector<char> is_picked_;
  std::vector<Item> items_;
  std::vector<int> candidate_;
  Prices trial_, slopes_, direction_;
  std::vector<double> shares_;
  Value best_ = 0;
  double pace_ = 1;
  int tries_ = 0, failures_ = 0;
  std::int64_t steps_ = 0;
};

} // namespace csl::bounding
