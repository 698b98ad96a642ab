// Propagation alone, for searches that are driven from outside.
#pragma once

#include <map>

#include "search/loader.hpp"

namespace csl {

class Propagation {
public:
  Propagation(Problem problem, SearchParameters parameters);

  // Each of these opens a level, even if it fails, and returns whether propagation holds.
  bool push(Lits literals);
  bool push_precedence(View earlier, View later, Value gap);
  void pop();

  Values lower() const { return bounds(false); }
  Values upper() const { return bounds(true); }

private:
  bool apply(const Lits& literals);
  Values bounds(bool is_upper) const;

  const Problem problem_;
  const std::atomic<bool> never_ = false;
  Solver solver_{never_};
  std::vector<Lits> levels_;
  std::map<std::tuple<Signed, Signed, Value>, Lit> guards_;
};

} // namespace csl
