#include "portfolio/worker_pool.hpp"

#include "bounding/evident_cores.hpp"
#include "model/bounds.hpp"
#include "model/energy_bounds.hpp"
#include "model/strengthening.hpp"
#include "schedule/annealing.hpp"
#include "schedule/guiding.hpp"
#include "schedule/publisher.hpp"
#include "search/greedy.hpp"

namespace csl {

void WorkerPool::analyse() {
  if (!structure_ || structure_->tasks.empty()) return;
  model_.emplace(*structure_, problem);
  standings_.emplace(*model_, shared.zero);
  if (structure_->finish_offset) project_ = relax_to_project(*model_);
  if (project_)
    shared.raise_bound(shared.statistics.structural_bound =
                           makespan_bound(*project_) + *structure_->finish_offset);
}

const schedule::Model* WorkerPool::model() {
  std::call_once(is_analysed_, [&] { analyse(); });
  return model_ ? &*model_ : nullptr;
}

const local::Analysis* WorkerPool::analysis() {
  std::call_once(has_analysis_, [&] {
    if (model()) analysis_.emplace(*model_);
  });
  return analysis_ ? &*analysis_ : nullptr;
}

const values::Space* WorkerPool::space() {
  std::call_once(has_space_, [&] {
    try {
      if (formula_) space_.emplace(*formula_, problem);
    } catch (const values::Unsuited&) {
    }
  });
  return space_ ? &*space_ : nullptr;
}

const bounding::Summands* WorkerPool::summands() {
  std::call_once(has_summands_, [&] {
    summands_ = bounding::summands_of(problem);
    if (summands_) shared.raise_bound(bounding::evident_cores(problem, *summands_).bound);
  });
  return summands_ ? &*summands_ : nullptr;
}

const bounding::Choices* WorkerPool::choices() {
  std::call_once(has_choices_, [&] {
    if (summands()) choices_ = bounding::choices_of(problem, *summands_);
  });
  return choices_ ? &*choices_ : nullptr;
}

const bounding::TimeGrid* WorkerPool::time_grid() {
  std::call_once(has_time_grid_, [&] {
    if (model()) time_grid_ = bounding::time_grid_of(*model_);
  });
  return time_grid_ ? &*time_grid_ : nullptr;
}

const schedule::Plan* WorkerPool::follow_guide() {
  if (!shared.guide) return nullptr;
  std::call_once(has_followed_, [&] {
    try {
      if (shared.guide->is_solution || !model() || model_->has_working_rules)
        if (auto values = guided_solution(problem, *shared.guide, shared.stop))
          shared.offer(std::move(*values), Finder::kSuggestion);
    } catch (const Interrupted&) {
      return;
    }
    if (!model() || model_->has_working_rules) return;
    schedule::Annealing annealing(*model_, 0);
    guided_plan_ = schedule::follow(*shared.guide, annealing.state, shared.stop);
    annealing.forget_best();
    annealing.load(*guided_plan_);
    schedule::Publisher publisher(*model_, shared);
    publisher.offer(annealing.best(), Finder::kSuggestion);
    publisher.flush();
  });
  return guided_plan_ ? &*guided_plan_ : nullptr;
}

std::shared_ptr<Goal> WorkerPool::main_goal() {
  std::call_once(has_goal_, [&] {
    goal_ = goal_up_to(shared.best() == kInfinity ? kInfinity : shared.best() - 1);
  });
  return goal_;
}

std::shared_ptr<Goal> WorkerPool::goal_up_to(Value ceiling) {
  auto goal = std::make_shared<Goal>();
  goal->problem = problem;
  goal->ceiling = ceiling;
  if (ceiling != kInfinity) goal->problem.cap_objective(ceiling);
  add_cliques(goal->problem);
  add_energy_bounds(goal->problem);
  if (model() && project_ && problem.objective_unit == 1)
    add_machine_loads(*project_, *structure_->finish_offset, goal->problem);
  return goal;
}

} // namespace csl
