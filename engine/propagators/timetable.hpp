// Pushes tasks past the parts of a cumulative resource's profile that they cannot share.
// A reason names one time point, since such clauses are reused more (Schutt et al. 2011).
#pragma once

#include "core/propagator.hpp"
#include "model/problem.hpp"

namespace csl {

class TimetablePropagator final : public Propagator {
public:
  TimetablePropagator(Trail& trail, Cumulative resource);

  std::vector<Signed> triggers() const override;
  Cost cost() const override { return Cost::kModerate; }
  bool propagate() override;
  void explain(Lit wanted, std::int32_t data, EventId moment, Lits& out) const override;
  CSL_CHECKED;

private:
  enum Rule : Value { kCapacity, kStart, kEnd, kAbsence };

  // A task surely runs from `lst` to `ect`, if that is a span at all and it is present.
  struct Part {
    Value lst, ect, demand;
    bool is_in_profile;
  };
  struct Mark {
    Value time;
    int task;
  };
  // The profile has this height from `start` to the next segment's start.
  struct Segment {
    Value start, height;
  };

  void build_profile();
  bool blocks(int segment, const Part& part, Value room) const;
  int segment_at(Value time) const;
  bool push_start(int task, Value room);
  bool push_end(int task, Value room);
  bool deny_presence(int task, Value room);
  void cite_load(int except, Value first, Value last, Value needed, EventId moment,
                 Lits& out) const;

  Cumulative resource_; // greatest demand first
  std::vector<Part> parts_;
  std::vector<Mark> starts_, ends_;
  std::vector<Segment> profile_; // the first and the last segment are empty and endless
  int peak_ = 0;
};

} // namespace csl
