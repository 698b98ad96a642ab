#include <algorithm>
#include <functional>

#include "checking/box.hpp"
#include "propagators/accrual.hpp"
#include "propagators/same_order.hpp"
#include "propagators/succession.hpp"

namespace csl {
namespace {

// A box with more schedules than this is taken on trust.
constexpr double kMostSchedules = 20'000;

struct Placed {
  Value start, end;
  int number;
};

bool may_be(const Box& box, View x, Value value) {
  return box.least(x) <= value && value <= box.most(x);
}

// The intervals are in order of start, and then of position.
bool may_follow(const Succession& c, const Box& box, const std::vector<Placed>& order) {
  Value time = 0, cost = 0, busy = 0;
  for (int k = 0; k < count(order); ++k) {
    const auto [start, end, number] = order[k];
    const int family = c.families[number], last = k ? c.families[order[k - 1].number] : 0;
    Value reach = 0;
    for (int earlier = 0; earlier < k; ++earlier) reach = std::max(reach, order[earlier].end);
    const bool joins = family == last && c.sharing != Sharing::kNone &&
                       (c.sharing == Sharing::kOneFamily ||
                        (order[k - 1].start == start && order[k - 1].end == end));
    const Value gap = joins ? 0 : (*c.times)(last, family);
    if (!joins && start < reach + gap) return false;
    if (!c.work.empty() && (!may_be(box, c.work[number].length, gap) ||
                            (k && !joins && box.most(c.work[number].start) < reach)))
      return false;
    time += gap, cost += joins ? 0 : (*c.costs)(last, family);
    for (Value unit = start; unit < end; ++unit) busy += unit >= reach;
    for (const Relay& relay : c.relays)
      for (const auto [interval, target] : relay.targets) {
        const int other = k + (relay.is_next ? 1 : -1);
        const bool has_none = other < 0 || other == count(order);
        const View source = has_none ? View{{}, relay.missing} : relay.sources[order[other].number];
        if (interval == number &&
            (box.most(source) < box.least(target) || box.most(target) < box.least(source)))
          return false;
      }
  }
  const int last = order.empty() ? 0 : c.families[order.back().number];
  return (!c.total_time || may_be(box, *c.total_time, time + (*c.times)(last, 0))) &&
         (!c.total_cost || may_be(box, *c.total_cost, cost + (*c.costs)(last, 0))) &&
         (!c.busy || may_be(box, *c.busy, busy));
}

} // namespace

bool SuccessionPropagator::refutes(const Box& box) const {
  std::vector<Placed> placed;
  double schedules = 1;
  for (const auto& [start, size, end, present] : c_.intervals)
    if (!box.is_false(present))
      schedules *= 1 + static_cast<double>((box.most(start) - box.least(start) + 1) *
                                           (box.most(size) - box.least(size) + 1));
  if (schedules > kMostSchedules) return true;
  const std::function<bool(int)> extend = [&](int number) {
    if (number == count(c_.intervals)) {
      std::vector<Placed> order = placed;
      std::ranges::stable_sort(order, {}, &Placed::start);
      return may_follow(c_, box, order);
    }
    const auto& [start, size, end, present] = c_.intervals[number];
    if (!box.is_true(present) && extend(number + 1)) return true;
    for (Value a = box.least(start); a <= box.most(start) && !box.is_false(present); ++a)
      for (Value b = std::max(a + std::max<Value>(1, box.least(size)), box.least(end));
           b <= std::min(a + box.most(size), box.most(end)); ++b) {
        placed.push_back({a, b, number});
        if (extend(number + 1)) return true;
        placed.pop_back();
      }
    return false;
  };
  return !extend(0);
}

bool SameOrderPropagator::refutes(const Box& box) const {
  const auto is_present = [&](const Place& x) {
    return box.is_true(x.present[0]) && box.is_true(x.present[1]);
  };
  for (const Place& a : places_)
    for (const Place& b : places_)
      if (is_present(a) && is_present(b) && box.most(a.cause) < box.least(b.cause) &&
          box.least(a.effect) >= box.most(b.effect))
        return true;
  return false;
}

bool AccrualPropagator::refutes(const Box& box) const {
  const auto& [start, end, total, tariff, guard] = accrual_;
  for (Value a = box.least(start); a <= box.most(start); ++a)
    for (Value b = box.least(end); b <= box.most(end); ++b)
      if ((start.subject != end.subject || b - a == end.offset - start.offset) &&
          may_be(box, total, tariff->between(a, b)))
        return false;
  return box.is_true(guard);
}

} // namespace csl
