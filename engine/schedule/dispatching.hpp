// First plans, made as a planner would by hand: in order of time, the most urgent task first.
#pragma once

#include "schedule/expressions.hpp"
#include "schedule/model.hpp"

namespace csl::schedule {

struct DispatchRule {
  enum Kind {
    kLeastSlack, // a free machine takes the waiting task that must start soonest
    kApparentCost, // or the one that loses most by waiting (Lee, Bhaskaran and Pinedo 1997)
    kSerial, // tasks are listed by latest start, whenever they arrive
    kEarliestDue, // or by latest end, which for split tasks is Jackson's rule (1955)
    kCycleByCycle, // or those that greatest lags tie together go as one (Franck et al. 2001)
  } kind;
  double look_ahead = 2; // in typical lengths: how soon a due date starts to count
  double setup_aversion = 2;
  double thrift = 10; // how much a mode's draw on the stocks counts
  double haste = 2; // how much its length counts, beside its end
};

// The rules worth trying on a model, the most promising first.
std::vector<DispatchRule> rules_for(const Model& model);

// It looks at machines, setups, batches, breaks and stocks, and leaves other resources to the
// timing. It adds its work to `effort`, in the units of a worker.
Plan dispatch(const Model& model, const Expressions& expressions, DispatchRule rule,
              std::int64_t& effort);

} // namespace csl::schedule
