#include "model/critical_paths.hpp"

#include <algorithm>
#include <ranges>

namespace csl {

CriticalPaths::CriticalPaths(const Problem& problem, const ModeTable& table)
    : problem_(problem), table_(table), leaving_(2 * problem.lower.size()),
      tails_(leaving_.size(), -kInfinity) {
  collect_lags();
  sort_nodes();
  const auto extend = [&](Value length, const Lag& lag) {
    return std::min(length + problem.least(lag.size) + lag.gap, 2 * kMaxValue);
  };
  for (std::uint32_t node = 0; node < leaving_.size(); ++node)
    heads_.push_back(problem.least(Signed::at(node)));
  for (const std::uint32_t node : order_)
    for (const Lag& lag : leaving_[node])
      heads_[lag.to.index()] = std::max(heads_[lag.to.index()], extend(heads_[node], lag));
  tails_[problem.objective->subject.index()] = 0;
  for (const std::uint32_t node : order_ | std::views::reverse)
    for (const Lag& lag : leaving_[node])
      if (tails_[lag.to.index()] != -kInfinity)
        tails_[node] = std::max(tails_[node], extend(tails_[lag.to.index()], lag));
}

void CriticalPaths::collect_lags() {
  const auto add = [&](Lag lag) {
    if (std::abs(lag.gap) <= 2 * kMaxValue && lag.gap + problem_.least(lag.size) >= 0)
      leaving_[lag.from.index()].push_back(lag);
  };
  for (const Edge& edge : problem_.edges)
    if (edge.guard == kTrue) add({edge.from, edge.to, {}, edge.gap});
  for (const auto& [target, operands] : problem_.maxima)
    for (const View& x : operands) add({x.subject, target.subject, {}, x.offset - target.offset});
  for (const auto& [terms, most, guard] : problem_.linears) {
    if (guard != kTrue || terms.size() != 3) continue;
    std::vector<View> added, taken;
    for (const auto& [x, weight] : terms)
      if (weight == 1) (x.is_negated() ? taken : added).push_back({x});
    if (added.size() != 2 || taken.size() != 1) continue;
    // Either reading is valid. The size is the one that a choice sets, or else the narrower.
    std::ranges::sort(added, {}, [&](View x) {
      return std::pair(table_.choice_behind(x) == ModeTable::kNone,
                       problem_.most(x) - problem_.least(x));
    });
    add({added[1].subject, -taken[0].subject, added[0], -most});
  }
}

void CriticalPaths::sort_nodes() {
  std::vector<int> waiting(leaving_.size());
  for (const auto& lags : leaving_)
    for (const Lag& lag : lags) ++waiting[lag.to.index()];
  for (std::uint32_t node = 0; node < leaving_.size(); ++node)
    if (waiting[node] == 0 && !leaving_[node].empty()) order_.push_back(node);
  for (int next = 0; next < count(order_); ++next)
    for (const Lag& lag : leaving_[order_[next]])
      if (--waiting[lag.to.index()] == 0) order_.push_back(lag.to.index());
}

std::optional<Value> CriticalPaths::tail(View time, int mode) const {
  Value length = tails_[time.subject.index()];
  for (const Lag& lag : leaving_[time.subject.index()])
    if (const Value rest = tails_[lag.to.index()]; rest != -kInfinity)
      length = std::max(length, table_.least_in(mode, lag.size) + lag.gap + rest);
  return length == -kInfinity ? std::nullopt : std::optional(length - time.offset);
}

ModeRow CriticalPaths::longest(const ModeMix& mix) const {
  // Calls `use` with each mode that makes the lag longer than its least, and by how much.
  const auto for_extras = [&](const Lag& lag, auto use) {
    const int choice = table_.choice_behind(lag.size);
    if (choice == ModeTable::kNone) return;
    for (int mode = table_.first_of(choice); mode < table_.end_of(choice); ++mode)
      use(mode, table_.least_in(mode, lag.size) - problem_.least(lag.size));
  };
  std::vector<double> times(heads_.begin(), heads_.end());
  std::vector<const Lag*> entering(times.size());
  for (const std::uint32_t node : order_)
    for (const Lag& lag : leaving_[node]) {
      double time = times[node] + static_cast<double>(problem_.least(lag.size) + lag.gap);
      for_extras(lag, [&](int mode, Value x) { time += mix[mode] * static_cast<double>(x); });
      if (time <= times[lag.to.index()]) continue;
      times[lag.to.index()] = time;
      entering[lag.to.index()] = &lag;
    }
  ModeRow row{Values(table_.modes()), 0, 1};
  Signed node = problem_.objective->subject;
  while (const Lag* lag = entering[node.index()]) {
    row.most -= problem_.least(lag->size) + lag->gap;
    for_extras(*lag, [&](int mode, Value extra) { row.weights[mode] += extra; });
    node = lag->from;
  }
  row.most -= heads_[node.index()];
  return row;
}

} // namespace csl
