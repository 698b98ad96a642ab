#include "bindings/bindings.hpp"
#include "search/propagation.hpp"
#include "search/session.hpp"

namespace csl {
namespace {

// A variable's number, negative for its negation, and an offset or a lower bound.
using Pair = std::pair<Value, Value>;

View view_of(Pair pair) {
  const Signed variable = Signed::plus(static_cast<Var>(std::abs(pair.first)));
  return {pair.first < 0 ? -variable : variable, pair.second};
}

Lits literals_of(const std::vector<Pair>& bounds) {
  Lits literals;
  for (const Pair& pair : bounds) literals.emplace_back(view_of(pair).subject, pair.second);
  return literals;
}

} // namespace

void bind_sessions(nb::module_& module) {
  nb::class_<Session>(module, "Session")
      .def("__init__", [](Session* self, const nb::bytes& encoded,
                          std::uint64_t seed) { new (self) Session(decode(encoded), seed); })
      .def("extend", [](Session& self, const nb::bytes& encoded) { self.extend(decode(encoded)); })
      .def(
          "solve",
          [](Session& self, const std::vector<Pair>& bounds, std::int64_t conflicts) {
            return verdict_of([&] { return self.solve(literals_of(bounds), conflicts); });
          },
          Unlocked())
      .def("stop", [](Session& self) { self.stop = true; })
      .def("values", &Session::values)
      .def("core", &Session::core)
      .def("conflicts", [](const Session& self) { return self.search().conflicts(); })
      .def("decisions", [](const Session& self) { return self.search().decisions(); });

  nb::class_<Propagation>(module, "Propagation")
      .def(
          "__init__",
          [](Propagation* self, const nb::bytes& encoded, bool orders_pairs,
             bool finds_cumulative_edges) {
            new (self)
                Propagation(decode(encoded), {.orders_pairs = orders_pairs,
                                              .finds_cumulative_edges = finds_cumulative_edges});
          },
          nb::arg("encoded"), nb::arg("orders_pairs"), nb::arg("finds_cumulative_edges") = false)
      .def("push", [](Propagation& self,
                      const std::vector<Pair>& bounds) { return self.push(literals_of(bounds)); })
      .def("push_precedence",
           [](Propagation& self, Pair earlier, Pair later, Value gap) {
             return self.push_precedence(view_of(earlier), view_of(later), gap);
           })
      .def("pop", &Propagation::pop)
      .def("lower", &Propagation::lower)
      .def("upper", &Propagation::upper);
}

} // namespace csl
