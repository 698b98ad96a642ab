// Raises the bound on a sum by finding terms that cannot all be at their least (Morgado, Dodaro and
// Marques-Silva 2014; for integers, Gange, Berg, Demirović and Stuckey 2020).
#pragma once

#include "bounding/summands.hpp"
#include "search/search.hpp"
#include "search/worker.hpp"

namespace csl::bounding {

class CoreSearch final : public Worker {
public:
  CoreSearch(const Problem& problem, Summands summands, SharedState& shared, std::uint64_t seed);

  std::int64_t take_turn() override;
  bool is_spent() const override { return is_spent_; }
  // The bound that it has reached itself.
  std::optional<double> own_result() const override { return static_cast<double>(bound()); }

private:
  Value bound() const;
  Lit at_its_least(int term) const;
  bool catch_up();
  void seek_core();
  Outcome ask(const Lits& assumptions, std::int64_t conflicts, std::int64_t effort);
  std::vector<int> shrunk(std::vector<int> core);
  bool relax(const std::vector<int>& core);
  void push_up(Signed x);
  void assume_more();

  SharedState& shared_;
  Random random_;
  Search search_;
  const Trail& trail_;
  const View objective_;
  // The objective, rewritten. Terms from `waiting_` on are not assumed until the others can hold.
  Summands sum_;
  Value ceiling_;
  int waiting_ = 0;
  Value stratum_ = 1; // lighter terms are not assumed yet
  std::vector<int> core_; // positions among the assumptions that `ask` last refuted
  unsigned rounds_ = 0;
  bool is_spent_ = false;
  std::int64_t reported_effort_ = 0, own_effort_ = 0;
};

} // namespace csl::bounding
