#include "bindings/bindings.hpp"
#include "classic/min_conflicts.hpp"
#include "classic/tree_search.hpp"

namespace csl {

void bind_classic(nb::module_& module) {
  using classic::MinConflicts, classic::Network, classic::Parts, classic::TreeSearch;
  using KeepsNetwork = nb::keep_alive<1, 2>;

  nb::class_<Network>(module, "Network")
      .def(nb::init<std::vector<Values>, const std::vector<Values>&, const Values&>())
      .def("stop", [](Network& self) { self.stop = true; })
      .def_ro("checks", &Network::checks)
      .def("scope",
           [](const Network& self, int number) { return self.constraints[number].scope(); })
      .def(
          "has_support",
          [](Network& self, int number, const std::vector<Values>& candidates) {
            return verdict_of([&] {
              return self.has_support(number, candidates) ? Outcome::kSolution
                                                          : Outcome::kExhausted;
            });
          },
          Unlocked());

  nb::class_<TreeSearch>(module, "TreeSearch")
      .def(
          "__init__",
          [](TreeSearch* self, Network& network, const std::vector<int>& p,
             std::vector<int> order) {
            const Parts parts{p[0] != 0, p[1] != 0, p[2] != 0, p[3] != 0,
                              p[4] != 0, p[5] != 0, p[6]};
            new (self) TreeSearch(network, parts, std::move(order));
          },
          KeepsNetwork())
      .def("restart", &TreeSearch::restart)
      .def(
          "run", [](TreeSearch& self) { return verdict_of([&] { return self.run(); }); },
          Unlocked())
      .def("values", &TreeSearch::values)
      .def("forget", [](TreeSearch& self) { self.nogoods.clear(); })
      .def("kept", [](const TreeSearch& self) { return self.nogoods.size(); })
      .def_ro("nodes", &TreeSearch::nodes)
      .def_ro("backjumps", &TreeSearch::backjumps)
      .def_ro("learnt", &TreeSearch::learnt);

  nb::class_<MinConflicts>(module, "MinConflicts")
      .def(nb::init<Network&, std::uint64_t>(), KeepsNetwork())
      .def(
          "run",
          [](MinConflicts& self, Value bound, std::int64_t repairs) {
            return verdict_of([&] { return self.run(bound, repairs); });
          },
          Unlocked())
      .def("values", &MinConflicts::values)
      .def_ro("repairs", &MinConflicts::repairs);
}

} // namespace csl
