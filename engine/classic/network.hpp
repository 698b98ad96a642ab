// Variables with listed values, and constraints that are checked and never propagated.
#pragma once

#include <atomic>

#include "classic/constraint.hpp"

namespace csl::classic {

struct Occurrence {
  int constraint;
  int position;
};

// The variable after the last is the cost bound, which a search sets before it starts.
class Network {
public:
  // A row of `nodes` is: kind, least, most, constant, then the node and label of each link.
  Network(std::vector<Values> domains, const std::vector<Values>& nodes, const Values& roots);

  std::atomic<bool> stop = false;
  const std::vector<Values> domains;
  std::vector<Constraint> constraints;
  std::vector<std::vector<Occurrence>> occurrences;
  std::int64_t checks = 0;

  int variables() const { return count(domains); }
  void assign(int variable, Value value);
  void release(int variable);
  void set_bound(Value bound) { assign(variables(), bound); }

  // One consistency check. On a violation it appends the variables at fault, if asked to.
  bool allows(Occurrence at, Value value, std::vector<int>* culprits = nullptr);
  // Whether some choice of these values, listed for each variable of its scope, satisfies it.
  bool has_support(int constraint, const std::vector<Values>& candidates);
  void check_stop() const;

private:
  bool extends(Constraint& constraint, const std::vector<Values>& candidates, int position);
};

} // namespace csl::classic
