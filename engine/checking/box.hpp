// The checking build tests every explanation with the naive code in this folder.
#pragma once

#include <map>
#include <stdexcept>
#include <string>

#include "core/trail.hpp"

namespace csl {

// The bounds at level 0, narrowed by some literals.
class Box {
public:
  explicit Box(const Trail& trail) : trail_(trail) {}

  void narrow(Lit literal) {
    bounds_[literal.subject()] = std::max(least(literal.subject()), literal.bound());
  }

  Value least(Signed x) const {
    return bounds_.contains(x) ? bounds_.at(x) : trail_.least_at_root(x);
  }
  Value least(View x) const { return least(x.subject) + x.offset; }
  Value most(View x) const { return -least(-x); }
  bool is_true(Lit literal) const { return least(literal.subject()) >= literal.bound(); }
  bool is_false(Lit literal) const { return is_true(~literal); }
  bool mentions(View x) const {
    return x.is_constant() || bounds_.contains(x.subject) || bounds_.contains(-x.subject);
  }

  bool is_empty() const {
    for (const auto& [x, bound] : bounds_)
      if (bound > -least(-x)) return true;
    return false;
  }

private:
  const Trail& trail_;
  std::map<Signed, Value> bounds_;
};

inline void ensure(bool holds, const std::string& fault) {
  if (!holds) throw std::logic_error("checking build: " + fault);
}

} // namespace csl
