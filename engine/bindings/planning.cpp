#include "bindings/bindings.hpp"
#include "planning/forward.hpp"

namespace csl {
namespace {

using planning::Forward, planning::Nodes;
using Rows = std::vector<Nodes>;

Nodes tail_of(const Nodes& row, int first) { return {row.begin() + first, row.end()}; }

void construct(Forward* self, const Rows& header, const Rows& gates, const Values& costs,
               const Rows& preconditions, const Rows& effects) {
  planning::Task task{header[0], {}, {}, header[1], header[2], header[3]};
  for (const Nodes& row : gates) task.gates.push_back({row[0] != 0, tail_of(row, 1)});
  for (int i = 0; i < count(costs); ++i) task.operators.push_back({costs[i], preconditions[i], {}});
  for (const Nodes& row : effects)
    task.operators[row[0]].effects.push_back({row[1], tail_of(row, 2)});
  new (self) Forward(std::move(task));
}

} // namespace

void bind_planning(nb::module_& module) {
  nb::class_<Forward>(module, "Forward")
      .def("__init__", &construct)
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
