#include "propagators/same_order.hpp"

#include <numeric>

#include "propagators/sorting.hpp"

namespace csl {

SameOrderPropagator::SameOrderPropagator(Trail& trail, const std::vector<Interval>& causes,
                                         const std::vector<Interval>& effects, bool is_mirrored)
    : Propagator(trail), by_earliest_(causes.size()) {
  const auto start_of = [&](const Interval& x) { return is_mirrored ? -x.start : x.start; };
  for (int i = 0; i < count(causes); ++i)
    places_.push_back(
        {start_of(causes[i]), start_of(effects[i]), {causes[i].present, effects[i].present}});
  std::iota(by_earliest_.begin(), by_earliest_.end(), 0);
  by_latest_ = by_earliest_;
}

std::vector<Signed> SameOrderPropagator::triggers() const {
  std::vector<Signed> subjects;
  for (const auto& [cause, effect, present] : places_)
    subjects.insert(subjects.end(), {cause.subject, -cause.subject, effect.subject,
                                     present[0].subject(), present[1].subject()});
  return subjects;
}

bool SameOrderPropagator::propagate() {
  resort(by_earliest_, [&](int i) { return trail_.least(places_[i].cause); });
  resort(by_latest_, [&](int i) { return trail_.most(places_[i].cause); });
  const auto is_present = [&](const Place& x) {
    return trail_.is_true(x.present[0]) && trail_.is_true(x.present[1]);
  };
  // Of those that surely come before, the one whose effect starts latest.
  const Place* pusher = nullptr;
  auto next = by_latest_.begin();
  for (const int number : by_earliest_) {
    const Place& own = places_[number];
    for (; next != by_latest_.end() && trail_.most(places_[*next].cause) < trail_.least(own.cause);
         ++next)
      if (const Place& x = places_[*next];
          is_present(x) && (!pusher || trail_.least(x.effect) > trail_.least(pusher->effect)))
        pusher = &x;
    if (!pusher || !is_present(own)) continue;
    const Value cut = trail_.most(pusher->cause);
    if (cut < trail_.least(own.cause) &&
        !infer(own.effect.at_least(trail_.least(pusher->effect) + 1),
               {pusher->cause.at_most(cut), own.cause.at_least(cut + 1),
                current_least(pusher->effect), own.present[0], own.present[1], pusher->present[0],
                pusher->present[1]}))
      return false;
  }
  return true;
}

} // namespace csl
