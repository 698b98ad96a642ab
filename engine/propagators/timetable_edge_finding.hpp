// Timetable edge finding on a cumulative resource (Vilím 2011), explained by the energy that each
// task must spend in one window (Schutt, Feydy and Stuckey 2013).
#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

// Finds overloaded windows and raises starts, in O(n^2); its twin on mirrored intervals lowers
// ends. Sizes, demands and the capacity count as they were bounded when it was made, at level 0.
// It is redundant beside a timetable, so it skips more runs the longer it finds nothing.
class TimetableEdgeFinder final : public Propagator {
public:
  TimetableEdgeFinder(Trail& trail, const Cumulative& resource, bool is_mirrored);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return Cost::kDear; }
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  static constexpr int kOverload = -1;

  struct Task {
    View start;
    Lit present;
    Value size, demand;
  };
  // A present task whose start is open.
  struct Bounds {
    Value est, lst, size, demand;
    Value profile_before; // the energy of all compulsory parts before `est`
    int task;
  };
  struct Part {
    Value start, size, demand;
  };

  void read_bounds();
  Value profile_before(Value time) const;
  bool scan_windows_until(Value until);

  std::vector<Task> tasks_;
  Value capacity_;
  std::vector<int> order_; // latest `est` first, as is `open_`
  std::vector<Bounds> open_;
  std::vector<Part> parts_;
  Values deadlines_;
  int runs_in_vain_ = 0, runs_to_skip_ = 0;
};

} // namespace csl
