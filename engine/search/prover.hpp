// The complete search: it tightens the cost bound after each solution and keeps what it learnt.
#pragma once

#include "search/exchange.hpp"
#include "search/search.hpp"
#include "search/shared_state.hpp"
#include "search/worker.hpp"

namespace csl {

// The solutions of `problem` are all those of the original whose objective is at most `ceiling`.
struct Goal {
  Problem problem;
  Value ceiling;
  Exchange exchange;
};

class Prover final : public Worker {
public:
  Prover(std::shared_ptr<Goal> goal, SharedState& shared, SearchParameters parameters, int number,
         std::uint64_t seed);
  std::int64_t take_turn() override;
  // Whether its goal holds no better solution.
  bool is_spent() const override { return shared_.bound() > goal_->ceiling; }

private:
  bool catch_up();
  void share_bound();
  void bisect_by_propagation();
  bool start_round();
  bool continue_round();

  std::shared_ptr<Goal> goal_;
  SharedState& shared_;
  const SearchParameters parameters_;
  const int number_;
  Random random_;
  Search search_;
  Objective exact_;
  View objective_; // its coarse part
  Solution followed_;
  std::vector<LearntClause> to_share_;
  bool has_bisected_ = false;
  bool is_in_round_ = false;
  int rounds_ = 0;
  std::int64_t round_start_ = 0, round_end_ = 0; // in conflicts
  Lit aim_;
  Value stride_ = 1; // how far below the best the next round aims
  std::int64_t reported_effort_ = 0;
};

} // namespace csl
