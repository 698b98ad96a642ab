// The Python module: numbers in, solutions out. _engine.pyi documents it.
#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cstring>

#include "model/reader.hpp"
#include "portfolio/portfolio.hpp"
#include "search/greedy.hpp"

namespace nb = nanobind;
using namespace csl;

namespace {

std::optional<Value> finite(Value value) {
  return value == kInfinity ? std::nullopt : std::optional(value);
}

void construct(Portfolio* self, const nb::bytes& encoded) {
  Values numbers(encoded.size() / sizeof(Value));
  std::memcpy(numbers.data(), encoded.data(), numbers.size() * sizeof(Value));
  const nb::gil_scoped_release unlocked;
  new (self) Portfolio(read_problem(numbers));
}

} // namespace

NB_MODULE(_engine, module) {
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;
  nb::set_leak_warnings(false); // the command leaves without tearing the interpreter down
  module.attr("MAX_VALUE") = kMaxValue;
  module.attr("MAX_VARIABLES") = kMaxVariables;
  nb::class_<Portfolio>(module, "Engine")
      .def("__init__", &construct)
      .def("start", &Portfolio::start)
      .def("stop", &Portfolio::stop, Unlocked())
      .def(
          "wait",
          [](Portfolio& self, double seconds) {
            return self.board.wait(std::chrono::duration<double>(seconds));
          },
          Unlocked())
      .def("best", [](const Portfolio& self) { return finite(self.board.best()); })
      .def("bound", [](const Portfolio& self) { return finite(self.board.bound()); })
      .def("solution",
           [](const Portfolio& self) {
             const Solution best = self.board.solution();
             return best ? std::optional(*best) : std::nullopt;
           })
      .def("suggest", [](Portfolio& self, Values values) { self.board.suggest(std::move(values)); })
      .def("raise_bound", [](Portfolio& self, Value bound) { self.board.raise_bound(bound); })
      .def(
          "greedy_solution",
          [](Portfolio& self) { return greedy_solution(self.problem, self.board.stop); },
          Unlocked())
      .def("take_listed", [](Portfolio& self) { return self.board.take_listed(); })
      .def("failure", [](const Portfolio& self) { return self.board.failure(); })
      .def("statistics", [](const Portfolio& self) {
        nb::dict totals;
        totals["conflicts"] = self.board.statistics.conflicts.load();
        totals["decisions"] = self.board.statistics.decisions.load();
        return totals;
      });
}
