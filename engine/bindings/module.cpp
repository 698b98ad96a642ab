#include <cstring>

#include "bindings/bindings.hpp"
#include "model/reader.hpp"

csl::Problem csl::decode(const nb::bytes& encoded) {
  Values numbers(encoded.size() / sizeof(Value));
  std::memcpy(numbers.data(), encoded.data(), numbers.size() * sizeof(Value));
  const nb::gil_scoped_release unlocked;
  return read_problem(numbers);
}

NB_MODULE(_engine, module) {
  nanobind::set_leak_warnings(false); // the command leaves without tearing the interpreter down
  module.attr("MAX_VALUE") = csl::kMaxValue;
  module.attr("MAX_VARIABLES") = csl::kMaxVariables;
  csl::bind_portfolio(module);
  csl::bind_sessions(module);
  csl::bind_classic(module);
  csl::bind_planning(module);
}
