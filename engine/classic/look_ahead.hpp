// Removes values of future variables: forward checking (Haralick and Elliott 1980), and AC-3
// (Mackworth 1977) on pairs of future variables under the partial assignment.
#pragma once

#include <optional>

#include "classic/state.hpp"

namespace csl::classic {

// Each method returns the variable that it left with no value, if any.
using WipeOut = std::optional<int>;

class LookAhead {
public:
  LookAhead(Network& network, State& state, bool keeps_culprits)
      : network_(network), state_(state), keeps_culprits_(keeps_culprits),
        shared_(network.variables()), is_queued_(network.variables()) {}

  WipeOut filter(int constraint);
  WipeOut check_forward(int variable, bool stops_early = true);
  // Starts from the arcs into these variables.
  WipeOut make_arc_consistent(const std::vector<int>& changed);

private:
  struct Shared {
    int constraint, revised, supporting; // and two positions in its scope
  };

  bool revise(int variable, int neighbour);
  bool is_supported(int neighbour, const std::vector<Shared>& shared);

  Network& network_;
  State& state_;
  const bool keeps_culprits_;
  Culprits culprits_;
  std::vector<std::vector<Shared>> shared_;
  std::vector<bool> is_queued_;
};

} // namespace csl::classic
