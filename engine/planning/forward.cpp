#include "planning/forward.hpp"

#include <algorithm>
#include <optional>
#include <queue>

#include "planning/goal_agenda.hpp"
#include "planning/width_search.hpp"

namespace csl::planning {
namespace {

constexpr std::size_t kBytesForState = 100, kBytesForEntry = 48; // with room for growth
constexpr int kBoost = 1000; // turns that the preferred queue gets after progress
constexpr int kHeadStart = 1000; // turns before width search joins, since its plans are longer
constexpr std::int64_t kAgendaAfter = 10'000'000; // so much work, for the same reason

template <class... Keys>
using Queue =
    std::priority_queue<std::tuple<Keys...>, std::vector<std::tuple<Keys...>>, std::greater<>>;

} // namespace

std::vector<Landmark> Forward::landmarks() {
  std::vector<Landmark> found;
  relaxation_.landmark_cut(task_.initial, &found);
  return found;
}

bool Forward::is_full(std::size_t queued, std::size_t most_bytes) const {
  return arrivals_.size() * (kBytesForState + 2 * space_.bytes_each()) + queued * kBytesForEntry >
         most_bytes;
}

Outcome Forward::trace(int state) {
  for (; state > 0; state = arrivals_[state].parent) plan.push_back(arrivals_[state].by);
  std::ranges::reverse(plan);
  return Outcome::kSolution;
}

Outcome Forward::search_cheapest(int most_steps, std::size_t most_bytes) {
  Values costs, estimates;
  Queue<Value, Value, int> queue;
  // The estimate is not consistent, so a state may be reached again at less cost.
  const auto reach = [&](const Nodes& facts, Arrival arrival, Value cost) {
    const int state = space_.number_of(facts);
    if (state == count(costs)) {
      arrivals_.emplace_back();
      costs.push_back(kInfinity);
      estimates.push_back(relaxation_.landmark_cut(facts));
    }
    if (cost >= costs[state] || estimates[state] == kInfinity) return;
    arrivals_[state] = arrival;
    costs[state] = cost;
    queue.emplace(cost + estimates[state], estimates[state], state);
  };
  bool was_cut_off = false;
  for (reach(task_.initial, {-1, -1, 0}, 0); !queue.empty();) {
    const auto [total, estimate, state] = queue.top();
    queue.pop();
    if (total > costs[state] + estimate) continue;
    if (!was_cut_off) bound = std::max(bound.load(), total);
    space_.visit(space_.state_at(state));
    if (!space_.holds(task_.invariants)) continue;
    if (space_.holds(task_.goal)) return trace(state);
    ++expanded;
    const int steps = arrivals_[state].steps;
    was_cut_off |= steps == most_steps;
    if (steps == most_steps) continue;
    for (const int by : space_.applicable()) {
      if (stop || is_full(queue.size(), most_bytes)) return Outcome::kPaused;
      reach(space_.successor(by), {state, by, steps + 1}, costs[state] + task_.operators[by].cost);
    }
  }
  return was_cut_off ? Outcome::kPaused : Outcome::kExhausted;
}

Outcome Forward::search_greedily(int most_steps, std::size_t most_bytes) {
  Queue<Value, std::int64_t, int, int> queues[2]; // estimate, age, parent, move; preferred first
  std::int64_t age = 0, boost = 0;
  Value least = kInfinity;
  std::vector<int> preferred;
  bool was_cut_off = false;
  std::optional<WidthSearch> widths;
  std::optional<GoalAgenda> agenda;
  queues[1].emplace(0, 0, -1, -1);
  for (std::int64_t turn = 0; !queues[1].empty(); ++turn) {
    const std::size_t room = most_bytes - std::min(most_bytes, widths ? widths->bytes() : 0);
    if (stop || is_full(queues[0].size() + queues[1].size(), room)) return Outcome::kPaused;
    if (!widths && turn > kHeadStart) widths.emplace(task_, most_steps);
    if (widths && widths->run(relaxation_.work)) return plan = widths->plan, Outcome::kSolution;
    if (!agenda && relaxation_.work > kAgendaAfter) agenda.emplace(task_, most_steps);
    if (agenda && agenda->run(relaxation_.work, stop))
      return plan = agenda->plan, Outcome::kSolution;
    auto& queue = queues[queues[0].empty() || (boost == 0 && turn % 2 == 1)];
    boost -= boost > 0 && &queue == queues;
    const int parent = std::get<2>(queue.top()), by = std::get<3>(queue.top());
    queue.pop();
    if (parent >= 0) space_.visit(space_.state_at(parent));
    const Nodes facts = parent < 0 ? task_.initial : space_.successor(by);
    const int state = space_.number_of(facts);
    if (state < count(arrivals_)) continue;
    arrivals_.push_back({parent, by, parent < 0 ? 0 : arrivals_[parent].steps + 1});
    space_.visit(facts);
    if (!space_.holds(task_.invariants)) continue;
    if (space_.holds(task_.goal)) return trace(state);
    const Value estimate = relaxation_.relaxed_plan(facts, preferred);
    was_cut_off |= arrivals_[state].steps == most_steps;
    if (estimate == kInfinity || arrivals_[state].steps == most_steps) continue;
    ++expanded;
    if (estimate < least) least = estimate, boost += kBoost;
    for (const int move : space_.applicable()) {
      queues[1].emplace(estimate, ++age, state, move);
      if (std::ranges::binary_search(preferred, move))
        queues[0].emplace(estimate, age, state, move);
    }
  }
  return was_cut_off ? Outcome::kPaused : Outcome::kExhausted;
}

} // namespace csl::planning
