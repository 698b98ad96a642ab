#include "improve/serial.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <queue>

namespace csl {
namespace {

constexpr std::uint64_t kGuards = 0x8000'8000'8000'8000;
constexpr Value kMostAmount = 0x7fff;
constexpr Value kMostWords = 1 << 23;

Value horizon_of(const Project& project) {
  Value length = 1, margins = 0;
  for (const Activity& activity : project.activities) {
    length += activity.modes[0].duration;
    margins = std::max({margins, activity.margin[kForward], activity.margin[kBackward]});
    for (const Link link : activity.links[kForward]) length += std::max<Value>(0, link.lag);
  }
  return length + 2 * margins;
}

int words_for(const Project& project) { return (count(project.capacities) + 3) / 4; }

} // namespace

bool SerialScheduler::suits(const Project& project) {
  return !project.has_modes() && std::ranges::max(project.capacities) <= kMostAmount &&
         horizon_of(project) * words_for(project) <= kMostWords;
}

SerialScheduler::SerialScheduler(const Project& project)
    : project_(project), horizon_(static_cast<int>(horizon_of(project))), used_until_(horizon_),
      capacities_(words_for(project), kGuards), room_(capacities_.size() * horizon_),
      ends_(project.activities.size()), scratch_(ends_.size()) {
  const auto packed = [](int resource, Value amount) {
    return static_cast<Word>(amount) << 16 * (resource % 4);
  };
  for (int resource = 0; resource < count(project.capacities); ++resource)
    capacities_[resource / 4] += packed(resource, project.capacities[resource]);
  for (const Activity& activity : project.activities) {
    has_overlaps_ |=
        std::ranges::any_of(activity.links[kForward], [](Link x) { return x.lag < 0; });
    durations_.push_back(static_cast<int>(activity.modes[0].duration));
    std::vector<Claim>& claims = claims_.emplace_back();
    for (const auto [resource, amount] : activity.modes[0].needs) {
      if (claims.empty() || claims.back().offset != resource / 4 * horizon_)
        claims.push_back({resource / 4 * horizon_, 0});
      claims.back().amounts += packed(resource, amount);
    }
  }
}

Schedule SerialScheduler::build(Side side, const Values& keys) {
  order_by(side, keys);
  int makespan = place_all(side), before, least = std::numeric_limits<int>::max();
  do {
    before = makespan;
    // With overlapping links a pass can lose what the last one gained.
    if (side == kForward) least = std::min(least, makespan);
    side = opposite(side);
    if (has_overlaps_) {
      Values falling;
      for (const int end : ends_) falling.push_back(-end);
      order_by(side, falling);
    } else {
      reverse_order(makespan);
    }
    makespan = place_all(side);
  } while (makespan < std::min(before, least) || side == kBackward);
  Schedule schedule{Values(ends_.size()), std::vector<int>(ends_.size()), makespan};
  for (int i = 0; i < count(ends_); ++i) schedule.starts[i] = ends_[i] - durations_[i];
  return schedule;
}

void SerialScheduler::order_by(Side side, const Values& keys) {
  std::priority_queue<std::pair<Value, int>> eligible;
  for (int i = 0; i < count(ends_); ++i)
    if ((scratch_[i] = count(project_.activities[i].links[side])) == 0)
      eligible.emplace(-keys[i], i);
  order_.clear();
  while (!eligible.empty()) {
    order_.push_back(eligible.top().second);
    eligible.pop();
    for (const Link link : project_.activities[order_.back()].links[opposite(side)])
      if (--scratch_[link.other] == 0) eligible.emplace(-keys[link.other], link.other);
  }
}

// A counting sort by falling end. Ties swap their order, which keeps instant activities behind
// their links.
void SerialScheduler::reverse_order(int makespan) {
  counts_.assign(makespan + 1, 0);
  for (const int end : ends_) ++counts_[makespan - end];
  std::partial_sum(counts_.begin(), counts_.end(), counts_.begin());
  for (const int i : order_) scratch_[--counts_[makespan - ends_[i]]] = i;
  order_.swap(scratch_);
}

int SerialScheduler::place_all(Side side) {
  for (int word = 0; word < count(capacities_); ++word)
    std::fill_n(&room_[word * horizon_], used_until_, capacities_[word]);
  int makespan = 0;
  for (const int i : order_) {
    const Activity& activity = project_.activities[i];
    Value earliest = activity.margin[side];
    for (const Link link : activity.links[side])
      earliest = std::max(earliest, ends_[link.other] + link.lag);
    ends_[i] = place(i, static_cast<int>(earliest)) + durations_[i];
    makespan = std::max(makespan, ends_[i] + static_cast<int>(activity.margin[opposite(side)]));
  }
  effort_ += count(order_);
  return used_until_ = makespan;
}

// Tests the last time unit first, since a clash there rules out the most starts.
inline int SerialScheduler::place(int activity, int earliest) {
  const int duration = durations_[activity];
  const std::vector<Claim>& claims = claims_[activity];
  int start = earliest;
  for (int claim = 0, passed = 0; passed < count(claims);
       claim = claim + 1 == count(claims) ? 0 : claim + 1) {
    const Word* row = &room_[claims[claim].offset];
    const Word amounts = claims[claim].amounts;
    const int before = start;
    for (int time = start + duration - 1, clear = start; time >= clear; --time) {
      if (((row[time] - amounts) & kGuards) == kGuards) continue;
      clear = start + duration;
      start = time + 1;
      time = start + duration;
    }
    passed = start == before ? passed + 1 : 1;
  }
  for (const auto [offset, amounts] : claims)
    for (int time = start; time < start + duration; ++time) room_[offset + time] -= amounts;
  return start;
}

} // namespace csl
