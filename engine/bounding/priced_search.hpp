// Bounds and improves a cost that choices decide, such as who does which job. One tree aims just
// above the bound. Another searches again a part of the best solution.
#pragma once

#include "bounding/priced_tree.hpp"
#include "search/random.hpp"
#include "search/worker.hpp"

namespace csl::bounding {

class PricedSearch final : public Worker {
public:
  // `proving` is the share of the effort that goes to the bound.
  PricedSearch(const Problem& problem, const Choices& choices, SharedState& shared, double proving,
               std::uint64_t seed);

  std::int64_t take_turn() override;
  bool is_spent() const override { return !prover_.lagrangian.is_exact(); }
  // The bound that it has reached itself.
  std::optional<double> own_result() const override { return static_cast<double>(bound_); }

private:
  enum Part { kFewBins, kDoubtful, kParts };

  std::int64_t effort() const { return prover_.effort() + (diver_ ? diver_->effort() : 0); }
  void raise_bound(Value bound);
  void price_root();
  void prove();
  void improve();
  Lits kept_of(const Values& solution);

  const Problem& problem_;
  const Choices& choices_;
  SharedState& shared_;
  const double proving_;
  Random random_;
  PricedTree prover_;
  std::optional<PricedTree> diver_; // once the root has its prices
  Prices prices_;
  std::vector<double> rises_; // of the root's bound, with each option
  int root_tries_ = 0;
  Value bound_, stride_ = 1;
  std::int64_t planted_at_ = 0, last_proof_ = 0;
  Part part_ = kFewBins;
  std::array<double, kParts> sizes_{20, 20}; // in choices
  int nodes_left_ = 0, dives_ = 0;
  bool is_whole_ = false; // whether the diver searches the whole problem
};

} // namespace csl::bounding
