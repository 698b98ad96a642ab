#include "bindings/bindings.hpp"
#include "planning/forward.hpp"
#include "planning/plan_annealing.hpp"
#include "planning/timed_search.hpp"

namespace csl {
namespace {

using planning::Forward, planning::Nodes, planning::TimedTask;
using Rows = std::vector<Nodes>;
using Table = std::vector<Values>;

Nodes tail_of(const Nodes& row, int first) { return {row.begin() + first, row.end()}; }

void construct_task(planning::Task* self, const Rows& header, const Rows& gates,
                    const Values& costs, const Rows& preconditions, const Rows& effects) {
  planning::Task task{header[0], {}, {}, header[1], header[2], header[3]};
  for (const Nodes& row : gates) task.gates.push_back({row[0] != 0, tail_of(row, 1)});
  for (int i = 0; i < count(costs); ++i) task.operators.push_back({costs[i], preconditions[i], {}});
  for (const Nodes& row : effects)
    task.operators[row[0]].effects.push_back({row[1], tail_of(row, 2)});
  new (self) planning::Task(std::move(task));
}

void add_timing(TimedTask& self, Value duration, const Table& accesses, const Table& openings,
                const std::vector<Table>& modes) {
  planning::Timing& timing = self.timings.emplace_back(planning::Timing{duration, {}, {}, {}});
  for (const Values& x : accesses)
    timing.accesses.push_back({static_cast<int>(x[0]), x[1] != 0, x[2], x[3]});
  for (const Values& x : openings) timing.openings.push_back({x[0], x[1]});
  for (const Table& demands : modes) {
    auto& mode = timing.modes.emplace_back();
    for (const Values& x : demands) mode.push_back({static_cast<int>(x[0]), x[1]});
  }
}

void construct_timed(TimedTask* self, const planning::Task& task,
                     const std::vector<Table>& capacities, const std::vector<Table>& criteria,
                     int locks, int most_steps) {
  new (self) TimedTask{task, {}, {}, {}, {}, locks, most_steps};
  for (const Table& levels : capacities) {
    auto& own = self->capacities.emplace_back();
    for (const Values& x : levels) own.push_back({x[0], x[1]});
  }
  for (int i = 0; i < count(criteria); ++i)
    for (const Values& x : criteria[i])
      (i == 0 ? self->excess : self->objectives[i - 1]).pieces.push_back({x[0], x[1], x[2]});
}

// The plan, if the search found one that beats the score. An empty score stands for no plan.
template <class Search>
std::optional<Table> better_plan(Search& self, std::int64_t work, Values score) {
  if (!score.empty()) score.resize(2);
  if (!self.run(work, score.empty() ? planning::kNoScore : planning::Score{score[0], score[1]}))
    return std::nullopt;
  Table steps;
  for (const auto [op, mode, start] : self.best) steps.push_back({op, mode, start});
  return steps;
}

void bind_timed_planning(nb::module_& module) {
  using planning::PlanAnnealing, planning::TimedSearch;
  nb::class_<TimedTask>(module, "TimedTask")
      .def("__init__", &construct_timed)
      .def("add_timing", &add_timing);
  nb::class_<TimedSearch>(module, "TimedSearch")
      .def(nb::init<const TimedTask&, std::size_t>(), nb::keep_alive<1, 2>())
      .def("run", &better_plan<TimedSearch>, Unlocked())
      .def("bound", &TimedSearch::bound)
      .def_ro("is_exhausted", &TimedSearch::is_exhausted)
      .def_ro("has_given_up", &TimedSearch::has_given_up);
  nb::class_<PlanAnnealing>(module, "PlanAnnealing")
      .def(nb::init<const TimedTask&, std::uint64_t>(), nb::keep_alive<1, 2>())
      .def("adopt",
           [](PlanAnnealing& self, const Rows& steps) {
             std::vector<planning::Choice> plan;
             for (const Nodes& step : steps) plan.push_back({step[0], step[1]});
             self.adopt(std::move(plan));
           })
      .def("run", &better_plan<PlanAnnealing>, Unlocked());
}

} // namespace

void bind_planning(nb::module_& module) {
  nb::class_<planning::Task>(module, "PlanningTask").def("__init__", &construct_task);
  bind_timed_planning(module);
  nb::class_<Forward>(module, "Forward")
      .def(nb::init<planning::Task>())
      .def(
          "search",
          [](Forward& self, bool is_greedy, int steps, std::size_t bytes) {
            return verdict_of([&] {
              return is_greedy ? self.search_greedily(steps, bytes)
                               : self.search_cheapest(steps, bytes);
            });
          },
          Unlocked())
      .def("stop", [](Forward& self) { self.stop = true; })
      .def("bound", [](const Forward& self) { return self.bound.load(); })
      .def("landmarks",
           [](Forward& self) {
             std::vector<std::pair<Value, Nodes>> pairs;
             for (auto& [cost, operators] : self.landmarks()) pairs.emplace_back(cost, operators);
             return pairs;
           })
      .def_ro("expanded", &Forward::expanded)
      .def_ro("plan", &Forward::plan);
}

} // namespace csl
