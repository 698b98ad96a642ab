#include "lines/line_search.hpp"

#include <numeric>

namespace csl::lines {
namespace {

constexpr std::int64_t kLineEffortPerTurn = 10'000;
constexpr int kLineTicksPerUnit = 25;
// The mean numbers of jobs that leave in a step. It is also the longest string.
constexpr std::array kRuinSizes{2.0, 7.0, 14.0};
constexpr double kLeastSizeShare = 0.5, kGainDecay = 0.999;
// The share of the steps for the worse that rise by less than is typical.
constexpr double kTypicalShare = 0.25;
constexpr double kWhimChance = 0.12;
constexpr int kMostNeighbours = 100, kMostRetried = 20;
// In typical rises in cost.
constexpr double kWarmestRuin = 1.5, kColdestRuin = 0.03;
// A run with fewer steps for each job starts cooler, since it has no time to recover.
constexpr double kStepsToRecover = 1000;

} // namespace

LineSearch::LineSearch(const Plant& plant, schedule::Publisher& publisher, SharedState& shared,
                       std::uint64_t seed)
    : FastPath(*plant.model, publisher, shared, Finder::kLines, seed), plant_(plant),
      current_(plant), best_(plant), leavers_(current_.absent()), neighbours_(plant.jobs.size()),
      keys_(plant.jobs.size()), sizes_(kRuinSizes.size()), cooling_(shared) {
  has_many_families_ =
      4 * std::ranges::max(plant.lines, {}, &Line::width).width > count(plant.jobs);
  sees_residual_ = std::ranges::all_of(plant.jobs, [](const Job& x) { return x.rates.empty(); });
  // The most urgent job is the last, and so goes in first.
  for (int job = 0; job < count(plant.jobs); ++job) {
    keys_[job] = static_cast<double>(plant.jobs[job].deadline);
    for (const schedule::Hinge& hinge : model_.hinges[plant.jobs[job].task])
      if (hinge.is_regular()) keys_[job] = std::min(keys_[job], hinge.at);
  }
  random_.shuffle(leavers_);
  std::ranges::stable_sort(leavers_, std::greater(), [&](int job) { return keys_[job]; });
}

std::int64_t LineSearch::effort() const { return (effort_ + current_.effort) / kLineTicksPerUnit; }

std::int64_t LineSearch::search() {
  const std::int64_t before = effort();
  if (!is_built_) {
    build_on();
    return 1 + effort() - before;
  }
  if (!cooling_.is_running()) start_run();
  const double done = cooling_.progress(effort());
  const double warmth = first_warmth_ * std::pow(std::min(0.5, kColdestRuin / first_warmth_), done);
  for (const std::int64_t end = effort() + kLineEffortPerTurn; effort() < end;)
    ruin_and_recreate(warmth * typical_rise_);
  if (!cooling_.is_running()) realise_now();
  return effort() - before;
}

void LineSearch::build_on() {
  for (const std::int64_t end = effort() + kLineEffortPerTurn; !leavers_.empty() && effort() < end;
       leavers_.pop_back())
    current_.insert(leavers_.back(), {}, random_);
  current_.commit();
  is_built_ = leavers_.empty();
  if (is_built_) keep_if_best();
}

void LineSearch::start_run() {
  effort_ += std::exchange(current_.effort, 0);
  if (const Solution rival = take_rival()) {
    state().load(model_.plan_of(*rival));
    current_.read(state());
    keep_if_best();
  } else if (has_best_) {
    current_ = best_;
  }
  current_.effort = 0;
  cooling_.start_run(effort(), is_ahead_);
  const double steps =
      cooling_.length() * static_cast<double>(1 + steps_) / static_cast<double>(1 + effort());
  first_warmth_ =
      kWarmestRuin * std::min(1.0, std::sqrt(steps / count(plant_.jobs) / kStepsToRecover));
}

void LineSearch::keep_if_best() {
  const auto [faults, objective, tie_breaker] = current_.verdict();
  if (has_best_ && std::pair(faults, objective + 1e-6) >=
                       std::pair(best_.verdict().faults, best_.verdict().objective))
    return;
  best_ = current_;
  has_best_ = true;
  effort_ += 4 * count(plant_.jobs);
  replace_proposal(objective, faults == 0);
}

void LineSearch::ruin_and_recreate(double temperature) {
  ++steps_;
  leavers_ = current_.absent();
  if (count(leavers_) > kMostRetried) {
    random_.shuffle(leavers_);
    std::ranges::stable_partition(leavers_, [&](int job) { return !plant_.jobs[job].is_optional; });
    leavers_.resize(kMostRetried);
  }
  const std::int64_t began = current_.effort;
  const int size = draw_size();
  ruin(kRuinSizes[size]);
  sort_leavers();
  const Manner manner{random_.chance(kWhimChance), random_.chance(kWhimChance)};
  for (const int job : leavers_) current_.insert(job, manner, random_);
  const Routes::Verdict old = current_.verdict(), now = current_.judge();
  const double rise = now.objective + now.tie_breaker - old.objective - old.tie_breaker;
  effort_ += 100 + count(plant_.lines) + count(plant_.limits) + 10 * count(leavers_);
  if (now.faults == old.faults && rise > 1e-6) learn_rise(rise);
  sizes_[size].note(now.faults == old.faults ? std::max(0.0, -rise) : 0, current_.effort - began);
  // While jobs are left over, room for them matters more than cost.
  const double allowance =
      -temperature * (old.faults > 0 ? 10 : 1) * std::log(1 - random_.fraction());
  if (now.faults > old.faults || (now.faults == old.faults && rise > allowance))
    return current_.undo();
  current_.commit();
  keep_if_best();
}

// A running quantile, by stochastic approximation (Robbins and Monro 1951).
void LineSearch::learn_rise(double rise) {
  const double rate = std::max(0.002, 2.0 / static_cast<double>(2 + rises_++));
  typical_rise_ = typical_rise_ == 0
                      ? rise
                      : typical_rise_ * std::exp(rate * (kTypicalShare - (rise < typical_rise_)));
}

void LineSearch::Merit::note(double more_gain, std::int64_t more_effort) {
  gain = kGainDecay * gain + more_gain;
  effort = kGainDecay * effort + static_cast<double>(1 + more_effort);
  steps = kGainDecay * steps + 1;
}

// Each size gets a share of the time that follows its recent gain for its time.
int LineSearch::draw_size() {
  double total = 1e-300, mark = 0;
  for (const Merit& x : sizes_) total += x.gain / x.effort;
  std::array<double, kRuinSizes.size()> marks{};
  for (int size = 0; size < count(marks); ++size) {
    const auto [gain, effort, steps] = sizes_[size];
    marks[size] = mark += (kLeastSizeShare + gain / effort / total) * steps / effort;
  }
  return static_cast<int>(std::ranges::lower_bound(marks, random_.fraction() * mark) -
                          marks.begin());
}

void LineSearch::ruin(double mean) {
  const int jobs = count(plant_.jobs), placed = jobs - count(current_.absent());
  int used = 0;
  for (int line = 0; line < count(plant_.lines); ++line) used += !current_[line].members().empty();
  if (used == 0) return;
  const double longest = std::min(mean, 1.0 * placed / used);
  int strings = static_cast<int>(1 + random_.fraction() * (4 * mean / (1 + longest) - 1));
  const int seed = random_.below(jobs);
  const bool is_by_family = random_.chance(has_many_families_ ? 0.9 : 0.3);
  const bool may_revisit = strings > used / 2;
  for (int tried = 0; strings > 0 && tried < kMostNeighbours;) {
    const int job = tried == 0 ? (++tried, seed) : related_job(seed, is_by_family, tried);
    if (job < 0 || current_.line_of(job) < 0 ||
        (current_.is_changed(current_.line_of(job)) && !may_revisit))
      continue;
    remove_string(job, static_cast<int>(1 + random_.fraction() * longest));
    --strings;
  }
}

// Half of the time the string is longer, and a stretch in its middle stays.
void LineSearch::remove_string(int job, int length) {
  const int line = current_.line_of(job);
  const std::vector<Member>& members = current_[line].members();
  const int size = count(members),
            own = static_cast<int>(std::ranges::find(members, job, &Member::job) - members.begin());
  length = std::min(length, size);
  const int kept =
      length > 1 && length < size && random_.chance(0.5) ? random_.distance(size - length) : 0;
  const int span = length + kept, lowest = std::max(0, own - span + 1);
  const int first = lowest + random_.below(std::min(own, size - span) - lowest + 1);
  const int gap = first + 1 + random_.below(std::max(1, length - 1));
  for (int position = first + span - 1; position >= first; --position)
    if (position < gap || position >= gap + kept) {
      leavers_.push_back(members[position].job);
      current_.remove(line, position);
    }
  if (random_.chance(0.5)) current_.forget_cleaning(line, first);
  current_.settle(line);
}

// One with a cheap changeover to the seed, or else one that runs about when the seed could.
int LineSearch::related_job(int seed, bool is_by_family, int& tried) {
  const std::vector<int>& neighbours = neighbours_of(seed);
  if (is_by_family) return tried++ <= count(neighbours) ? neighbours[tried - 2] : -1;
  tried += 5;
  const Job& job = plant_.jobs[seed];
  const Route& route = current_[random_.pick(job.ways).line];
  if (route.stops().empty()) return -1;
  if (random_.chance(0.3)) return random_.pick(route.members()).job;
  const auto stop =
      std::ranges::lower_bound(route.stops(), current_.start_of(seed), {}, &Stop::start);
  return route.members()[stop == route.stops().end() ? route.members().size() - 1 : stop->first]
      .job;
}

const std::vector<int>& LineSearch::neighbours_of(int job) {
  std::vector<int>& nearest = neighbours_[job];
  if (!nearest.empty()) return nearest;
  const Job& own = plant_.jobs[job];
  const Line& line = plant_.lines[own.ways[0].line];
  const int row = own.ways[0].row;
  std::vector<std::tuple<double, Value, double, int>> distances;
  for (int other = 0; other < count(plant_.jobs); ++other) {
    const std::vector<Way>& ways = plant_.jobs[other].ways;
    const auto way = std::ranges::find(ways, own.ways[0].line, &Way::line);
    if (other == job || way == ways.end()) continue;
    const bool is_alike = way->row == row;
    distances.emplace_back(is_alike ? 0 : line.price(row, way->row) + line.price(way->row, row),
                           is_alike ? 0
                                    : 1 + line.resource->setup(row, way->row) +
                                          line.resource->setup(way->row, row),
                           random_.fraction(), other);
  }
  std::ranges::sort(distances);
  for (int i = 0; i < std::min(kMostNeighbours, count(distances)); ++i)
    nearest.push_back(std::get<3>(distances[i]));
  if (nearest.empty()) nearest.push_back(job);
  effort_ += 20 * count(plant_.jobs);
  return nearest;
}

// At random, or with the hardest to place first, by one of several measures.
void LineSearch::sort_leavers() {
  random_.shuffle(leavers_);
  const int measure = random_.below(10);
  if (measure > 5) return;
  for (const int number : leavers_) {
    const Job& job = plant_.jobs[number];
    const Way& way = job.ways[0];
    const double draw =
        way.draws.empty() ? static_cast<double>(way.load * way.work) : way.draws[0].amount;
    const double keys[] = {-draw,
                           -static_cast<double>(way.work),
                           -plant_.lines[way.line].price(0, way.row),
                           static_cast<double>(job.deadline - job.release),
                           static_cast<double>(job.release),
                           -static_cast<double>(job.deadline)};
    keys_[number] = keys[measure];
  }
  std::ranges::sort(leavers_, {}, [&](int job) { return keys_[job]; });
}

} // namespace csl::lines
