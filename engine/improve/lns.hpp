// Large neighbourhood search, for any objective and any side constraints. Each kind of
// neighbourhood adapts its size so that about half of its searches finish, and is used as often as
// it has paid.
#pragma once

#include "improve/neighbourhoods.hpp"
#include "search/shared_state.hpp"
#include "search/worker.hpp"

namespace csl {

class NeighbourhoodSearch final : public Worker {
public:
  NeighbourhoodSearch(const Problem& problem, SharedState& shared, std::uint64_t seed);
  std::int64_t take_turn() override;

private:
  struct Arm {
    Neighbourhood kind;
    double size;
    double gain = 0;
    double effort = 1;
  };

  Arm& choose_arm();

  const Problem& problem_;
  SharedState& shared_;
  Random random_;
  Neighbourhoods neighbourhoods_;
  std::vector<Arm> arms_;
  Values current_;
  std::int64_t turns_in_vain_ = 0;
};

} // namespace csl
