// A search on a relaxation of the schedule, which it can move through far faster than annealing
// can through the whole. Its orders are timed under all the rules, and annealed if that costs anything.
#pragma once

#include "model/project.hpp"
#include "schedule/annealing.hpp"
#include "schedule/publisher.hpp"
#include "search/worker.hpp"

namespace csl {

class FastPath : public Worker {
public:
  FastPath(const Project& project, schedule::Publisher& publisher, SharedState& shared,
           Finder finder, std::uint64_t seed);

  std::int64_t take_turn() final;
  double shortfall() const final { return is_first_ ? 0 : shortfall_of(best_objective_, shared_.best()); }
  // Whether its best schedule lost nothing to the rules that the relaxation leaves out.
  bool is_exact() const { return is_exact_; }

protected:
  // One turn on the relaxation. Returns the effort.
  virtual std::int64_t search() = 0;
  // `cost` is the objective as far as the relaxation sees it. A schedule that is not the cheapest so
  // far counts only if it is a local optimum.
  void propose(const Schedule& schedule, double cost, bool is_local_optimum);
  // For a relaxation that sees only the finish.
  void propose(const Schedule& schedule, bool is_local_optimum);
  bool has_proposed() const { return std::isfinite(least_cost_); }
  // The incumbent, once, if another search has found a better one than this.
  std::optional<Schedule> take_rival();

  const Project& project_;
  SharedState& shared_;
  Random random_;

private:
  void realise(const Schedule& schedule);

  schedule::Publisher& publisher_;
  const Finder finder_;
  schedule::Annealing annealing_;
  std::optional<Schedule> proposal_;
  double proposed_cost_ = 0, least_cost_ = std::numeric_limits<double>::infinity();
  Solution rival_;
  double best_objective_ = std::numeric_limits<double>::infinity();
  std::int64_t credit_ = 0; // the effort of searching since a proposal was last realised
  bool is_exact_ = true, is_first_ = true;
};

} // namespace csl
