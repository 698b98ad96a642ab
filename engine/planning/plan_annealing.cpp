#include "planning/plan_annealing.hpp"

#include <cmath>
#include <numeric>

namespace csl::planning {
namespace {

constexpr int kDistortions = 12;
constexpr double kHottest = 0.7, kColdest = 0.03; // as shares of a step's weight
constexpr double kShareOfEnds = 0.3, kShareOfWork = 0.1;
constexpr double kMovesForStep = 60, kGrowth = 1.3; // of a round of cooling
constexpr int kFewNodes = 10, kManyNodes = 100; // of a search that mends a plan
constexpr double kLateness = 4; // what a unit of it weighs, beside one of makespan
constexpr double kUnplaced = 1e15;

} // namespace

PlanAnnealing::PlanAnnealing(const TimedTask& timed, std::uint64_t seed)
    : timed_(timed), random_(seed), repair_(timed.task, random_), moves_(timed, repair_, random_),
      timeline_(timed),
      per_time_(static_cast<double>(timed.objectives[0].most_of(&Criterion::Piece::per_time))),
      per_cost_(static_cast<double>(timed.objectives[0].most_of(&Criterion::Piece::per_cost))),
      costs_(kDistortions) {
  for (int i = 0; i < kDistortions; ++i) draw_costs(costs_[i], i < kDistortions / 3 ? 0.1 : 1);
}

// Noise on a variable makes all that changes it dearer, so that a route takes another van.
void PlanAnnealing::draw_costs(Values& costs, double noise) {
  const Task& task = timed_.task;
  std::vector<double> factors, weights;
  for (int variable = 0; variable < count(task.initial); ++variable)
    factors.push_back(std::exp(noise * (3 * random_.fraction() - 1.5)));
  for (int op = 0; op < count(task.operators); ++op)
    weights.push_back(per_time_ * timed_.timings[op].duration +
                      per_cost_ * task.operators[op].cost);
  const double heaviest = std::max(1.0, weights.empty() ? 0 : std::ranges::max(weights));
  costs.clear();
  for (int op = 0; op < count(task.operators); ++op) {
    double factor = 0;
    for (const Effect& effect : task.operators[op].effects)
      factor = std::max(factor, factors[task.variable_of[effect.fact]]);
    factor *= 1 + noise * random_.fraction();
    costs.push_back(static_cast<Value>(factor * (10 + 10'000 * weights[op] / heaviest)));
  }
  work_ += 8 * count(costs);
}

// The makespan alone has wide plateaus, so early ends and little work count for something too.
void PlanAnnealing::evaluate(Candidate& candidate) {
  timeline_.clear();
  candidate.steps.clear();
  Value makespan = 0, cost = 0, lateness = 0;
  double squares = 0, work = 0, unplaced = 0;
  for (const auto [op, wanted] : candidate.plan) {
    const Timing& timing = timed_.timings[op];
    TimedStep step{op, 0, kInfinity};
    const int first = std::max(0, wanted),
              last = wanted == kAnyMode ? count(timing.modes) : wanted + 1;
    for (int mode = first; mode < last; ++mode, work_ += 8)
      if (const Value start = timeline_.earliest(op, mode, 0); start < step.start)
        step = {op, mode, start};
    if (step.start == kInfinity) {
      step = {op, first, timeline_.earliest_if_late(op, first)};
      if (step.start == kInfinity)
        ++unplaced, step.start = makespan;
      else
        lateness += std::max<Value>(1, timed_.end_of(step) - timing.openings.back().to);
    }
    timeline_.place(step);
    candidate.steps.push_back(step);
    makespan = std::max(makespan, timed_.end_of(step));
    cost += timed_.task.operators[op].cost;
    squares += std::pow(static_cast<double>(timed_.end_of(step)), 2) * timing.duration;
    work += timing.duration;
  }
  const Value excess = std::max<Value>(0, timed_.excess.at(makespan, cost));
  const int extra_steps = std::max(0, count(candidate.plan) - timed_.most_steps);
  if (lateness + excess + extra_steps == 0 && unplaced == 0 &&
      timed_.score_at(makespan, cost) < best_score_) {
    best_score_ = timed_.score_at(makespan, cost);
    best = candidate.steps;
  }
  const double length =
      makespan + kShareOfEnds * std::sqrt(squares / std::max(1.0, work)) + kShareOfWork * work;
  const auto price = static_cast<double>(cost);
  const double faults = std::max(1.0, per_time_) * lateness + excess +
                        scale_ * (extra_steps + (lateness + excess > 0));
  candidate.energy =
      timed_.objectives[0].at(length, price) + kLateness * faults + kUnplaced * unplaced;
  if (const double second = timed_.objectives[1].at(length, price); second > 0)
    candidate.energy += scale_ * std::log(second);
}

// Takes the trial, with its steps sorted by time as far as their locks allow.
void PlanAnnealing::accept() {
  const int size = count(trial_.plan);
  Values keys(size), written(timed_.locks), touched(timed_.locks);
  Value makespan = 0;
  for (int i = 0; i < size; ++i) {
    const TimedStep& step = trial_.steps[i];
    const auto each_access = [&](const auto& visit) {
      for (const Access& access : timed_.timings[step.op].accesses)
        visit(access.lock, access.writes);
    };
    keys[i] = step.start;
    each_access([&](int lock, bool writes) {
      keys[i] = std::max(keys[i], (writes ? touched : written)[lock]);
    });
    each_access([&](int lock, bool writes) {
      touched[lock] = std::max(touched[lock], keys[i]);
      if (writes) written[lock] = keys[i];
    });
    makespan = std::max(makespan, timed_.end_of(step));
  }
  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) { return keys[i]; });
  current_.plan.clear();
  for (const int i : order) current_.plan.push_back(trial_.plan[i]);
  current_.energy = trial_.energy;
  // A step is urgent if it ends last, or just as an urgent one starts.
  urgent_.clear();
  Values moments{makespan};
  for (int place = size - 1; place >= 0; --place) {
    const TimedStep& step = trial_.steps[order[place]];
    if (std::ranges::find(moments, timed_.end_of(step)) == moments.end()) continue;
    urgent_.push_back(place);
    moments.push_back(step.start);
  }
  work_ += 20 * size;
  if (current_.energy < lowest_.energy) lowest_ = current_;
}

void PlanAnnealing::adopt(std::vector<Choice> plan) {
  double weight = 0;
  for (const Choice& choice : plan)
    weight += per_time_ * timed_.timings[choice.op].duration +
              per_cost_ * timed_.task.operators[choice.op].cost;
  scale_ = std::max(1.0, weight / std::max(1, count(plan)));
  trial_.plan = std::move(plan);
  evaluate(trial_);
  repair_.shorten(trial_.plan);
  evaluate(trial_);
  lowest_.energy = HUGE_VAL;
  accept();
  if (round_length_ == 0)
    round_length_ = static_cast<std::int64_t>(kMovesForStep * (5 + count(current_.plan)));
}

void PlanAnnealing::try_move(double temperature) {
  work_ += 100 + 10 * count(current_.plan);
  if (random_.below(50 + count(timed_.timings) / 20) == 0)
    draw_costs(costs_[kDistortions - 1 - random_.below(kDistortions / 2)], 1);
  repair_.most_nodes = random_.chance(0.05) ? kManyNodes : kFewNodes;
  const std::vector<Wish>& wishes = moves_.propose(current_.plan, urgent_, random_.pick(costs_));
  const Values& costs =
      costs_[random_.below(random_.chance(0.7) ? kDistortions / 3 : kDistortions)];
  if (!repair_.fulfil(wishes, costs, random_.chance(0.5), trial_.plan)) return;
  repair_.shorten(trial_.plan);
  evaluate(trial_);
  if (trial_.energy <= current_.energy - temperature * std::log(1 - random_.fraction())) accept();
}

bool PlanAnnealing::run(std::int64_t amount, Score to_beat) {
  for (const std::int64_t until = work() + amount; work() < until && !current_.plan.empty();) {
    if (++moves_made_ >= round_length_) {
      moves_made_ = 0;
      round_length_ = static_cast<std::int64_t>(round_length_ * kGrowth);
      if (random_.chance(0.5)) current_ = lowest_, urgent_.clear();
    }
    const double progress = static_cast<double>(moves_made_) / round_length_;
    try_move(scale_ * kHottest * std::pow(kColdest / kHottest, progress));
  }
  return best_score_ < to_beat;
}

} // namespace csl::planning
