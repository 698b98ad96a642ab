// Simulated annealing over timed plans: it changes which steps a plan takes, and their order.
#pragma once

#include "planning/plan_moves.hpp"
#include "planning/timeline.hpp"

namespace csl::planning {

class PlanAnnealing {
public:
  PlanAnnealing(const TimedTask& timed, std::uint64_t seed);

  // Goes on from this sequence, which reaches the goal but may be too late for its openings.
  void adopt(std::vector<Choice> plan);
  // Goes on for about so much work. Returns whether `best` is better than `to_beat`.
  bool run(std::int64_t work, Score to_beat);

  TimedPlan best;

private:
  struct Candidate {
    std::vector<Choice> plan;
    TimedPlan steps;
    double energy = 0;
  };

  void draw_costs(Values& costs, double noise);
  void evaluate(Candidate& candidate);
  void accept();
  void try_move(double temperature);
  std::int64_t work() const { return work_ + repair_.work(); }

  const TimedTask& timed_;
  Random random_;
  PlanRepair repair_;
  PlanMoves moves_;
  Timeline timeline_;
  double per_time_, per_cost_; // the most that the first objective can weigh them
  std::vector<Values> costs_; // of the operators, in several distortions
  Candidate current_, trial_, lowest_;
  std::vector<int> urgent_;
  Score best_score_ = kNoScore;
  double scale_ = 1; // what a step of the current plan weighs
  std::int64_t work_ = 0, moves_made_ = 0, round_length_ = 0;
};

} // namespace csl::planning
