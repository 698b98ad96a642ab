// What follows from the order on a resource: batches, changeovers, their sums, and neighbours.
#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// It works out the *prefix*: the fixed intervals before which no other can still come. That is all
// that completing a schedule needs, and takes O(n log n) with nothing kept for a pair.
class SuccessionPropagator final : public Propagator {
public:
  SuccessionPropagator(Trail& trail, std::shared_ptr<const Succession> succession);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return Cost::kModerate; }
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  // The group that the prefix ends in, and the sums up to there.
  struct Progress {
    int family = 0;
    Value start = 0, reach = 0;
    Value time = 0, cost = 0, busy = 0;
  };

  void find_prefix();
  bool take(int interval, Progress& progress);
  bool push_rest(const Progress& progress);
  Value least_to_come(const Values& entries) const;
  bool relay(const Relay& relay);
  bool conclude(Lit literal, Lit also = kTrue);
  bool fix(View x, Value value) {
    return conclude(x.at_least(value)) && conclude(x.at_most(value));
  }
  Values least_entries(const Matrix& table) const;

  const std::shared_ptr<const Succession> given_;
  const Succession& c_;
  Values least_times_, least_costs_; // into each family; those of row 0 are out of the last one
  std::vector<int> prefix_, rest_, places_;
  std::int32_t note_ = -1; // of what makes the prefix what it is
  Lits because_;
};

} // namespace csl
