#include "improve/sweep.hpp"

#include <cmath>
#include <numeric>
#include "schedule/tune.hpp"

namespace csl {

Sweep::Sweep(const Project& shop, Random& random) : shop_(shop), random_(random) {
  for (const Side side : {kForward, kBackward}) {
    std::vector<std::vector<std::pair<int, Time>>> links;
    for (const Activity& activity : shop.activities) {
      links.emplace_back();
      for (const auto [other, lag] : activity.links[side]) links.back().emplace_back(other, lag);
      margins_[side].push_back(static_cast<Time>(activity.margin[side]));
    }
    links_[side] = schedule::Rows(links);
    ready_[side] = reach_[side] = margins_[side];
  }
}

void Sweep::start_from(const Schedule& schedule) {
  const int size = count(shop_.activities);
  modes_ = schedule.modes;
  machine_of_.clear(), durations_.clear(), firsts_.clear();
  // An operation that needs no machine gets one of its own.
  int machines = count(shop_.capacities);
  for (int op = 0; op < size; ++op) {
    const Mode& mode = shop_.activities[op].modes[modes_[op]];
    machine_of_.push_back(mode.needs.empty() ? machines++ : mode.needs[0].resource);
    durations_.push_back(static_cast<Time>(mode.duration));
  }
  // Each machine's sequence is laid out as a backward sweep leaves it.
  sequence_.resize(size);
  std::iota(sequence_.begin(), sequence_.end(), 0);
  std::ranges::sort(sequence_, {}, [&](int op) {
    return std::tuple(machine_of_[op], -schedule.starts[op], -op);
  });
  firsts_.assign(machines + 1, 0);
  for (const int machine : machine_of_) ++firsts_[machine + 1];
  std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
  machines_.resize(machines);
  waiting_.resize(size);
  side_ = kBackward;
  run(-1), run(-1);
}

Time Sweep::run(double temperature) {
  side_ = opposite(side_);
  makespan_ = 0;
  for (int op = 0; op < count(waiting_); ++op) waiting_[op] = count(links_[side_][op]);
  for (int machine = 0; machine < count(machines_); ++machine) {
    machines_[machine] = {firsts_[machine], firsts_[machine + 1], 0};
    std::reverse(sequence_.begin() + firsts_[machine], sequence_.begin() + firsts_[machine + 1]);
    announce(machine);
  }
  while (!events_.empty()) {
    const auto machine = static_cast<int>(events_.top() & 0xffff'ffff);
    events_.pop();
    if (temperature >= 0) choose_next(machines_[machine], temperature);
    fix_next(machine);
  }
  return makespan_;
}

inline void Sweep::announce(int number) {
  const Machine& machine = machines_[number];
  if (machine.next == machine.end) return;
  const int op = sequence_[machine.next];
  if (waiting_[op] > 0) return;
  const auto end = static_cast<std::uint64_t>(std::max(machine.free, ready_[side_][op]) + durations_[op]);
  events_.push(end << 32 | static_cast<std::uint64_t>(number));
}

inline void Sweep::choose_next(Machine& machine, double temperature) {
  const Time *heads = ready_[side_].data(), *tails = ready_[opposite(side_)].data();
  int* const ops = &sequence_[machine.next];
  const int left = machine.end - machine.next, candidates = std::min<int>(left, TUNE("AHEAD", 5));
  const Time first_end = std::max(machine.free, heads[ops[0]]) + durations_[ops[0]];
  Time old_time = first_end, old_path = first_end + tails[ops[0]];
  int best = 0;
  float best_rise = 0;
  for (int i = 1; i < candidates; ++i) {
    const int op = ops[i];
    old_time = std::max(old_time, heads[op]) + durations_[op];
    old_path = std::max(old_path, old_time + tails[op]);
    if (waiting_[op] > 0 || heads[op] >= first_end) continue;
    Time time = std::max(machine.free, heads[op]) + durations_[op], path = time + tails[op];
    for (int passed = 0; passed < i; ++passed) {
      time = std::max(time, heads[ops[passed]]) + durations_[ops[passed]];
      path = std::max(path, time + tails[ops[passed]]);
    }
    const Time rest = i + 1 < left ? reach_[opposite(side_)][ops[i + 1]] : 0;
    const float rise = static_cast<float>(std::max(path, time + rest) - std::max(old_path, old_time + rest)) +
        static_cast<float>(TUNE("IDLE", 0)) * static_cast<float>(time - old_time) + static_cast<float>(TUNE("OWN", 0)) * static_cast<float>(path - old_path);
    if (best == 0 || rise < best_rise) best = i, best_rise = rise;
  }
  if (best == 0 || best_rise > 8 * temperature) return;
  if (best_rise >= 0 && random_.fraction() * TUNE("TIE", 2) >= std::exp(-best_rise / static_cast<float>(temperature + 1e-6))) return;
  std::rotate(ops, ops + best, ops + best + 1);
  // The operations that it passed now lead to the rest of the machine.
  Time* const reach = reach_[opposite(side_)].data();
  for (int i = best; i > 0; --i)
    reach[ops[i]] = durations_[ops[i]] + std::max(tails[ops[i]], i + 1 < left ? reach[ops[i + 1]] : 0);
}

inline void Sweep::fix_next(int number) {
  Machine& machine = machines_[number];
  const int op = sequence_[machine.next++];
  reach_[side_][op] = machine.free = std::max(machine.free, ready_[side_][op]) + durations_[op];
  makespan_ = std::max(makespan_, machine.free + margins_[opposite(side_)][op]);
  announce(number);
  for (const auto& [later, gap] : links_[opposite(side_)][op]) {
    if (--waiting_[later] > 0) continue;
    Time ready = margins_[side_][later];
    for (const auto& [earlier, lag] : links_[side_][later])
      ready = std::max(ready, reach_[side_][earlier] + lag);
    ready_[side_][later] = ready;
    if (sequence_[machines_[machine_of_[later]].next] == later) announce(machine_of_[later]);
  }
}

Schedule Sweep::schedule() const {
  Schedule schedule{Values(modes_.size()), modes_, makespan_};
  for (int op = 0; op < count(modes_); ++op)
    schedule.starts[op] = side_ == kForward ? reach_[kForward][op] - durations_[op]
                                            : makespan_ - reach_[kBackward][op];
  return schedule;
}

} // namespace csl
