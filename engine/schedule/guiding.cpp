#include "schedule/guiding.hpp"

#include "schedule/dispatching.hpp"

namespace csl::schedule {
namespace {

// Each trial times the whole plan. In all, they may time so many tasks.
constexpr double kMostTimed = 200'000;
constexpr int kMostPlaces = 12;

class Follower {
public:
  Follower(const Guide& guide, State& state) : model_(state.model), state_(state) {
    std::int64_t effort = 0;
    const Plan fresh = dispatch(model_, state.expressions, rules_for(model_).front(), effort);
    decisions_ = fresh.decisions;
    take_known(guide);
    // If there are too many to try places for, new tasks stand where dispatching has them.
    for (int place = 0; place < model_.size; ++place)
      if (const int task = fresh.list[place]; !is_known_[task])
        keys_[task] = start_at(static_cast<double>(place) / model_.size);
  }

  Plan run(const std::atomic<bool>& stop) {
    std::vector<std::vector<int>> jobs;
    for (int job = 0; job < model_.precedences.jobs.size(); ++job) {
      std::vector<int> tasks;
      for (const int task : model_.precedences.jobs[job])
        if (!is_known_[task]) tasks.push_back(task);
      if (!tasks.empty()) jobs.push_back(std::move(tasks));
    }
    const int trials = static_cast<int>(kMostTimed / model_.size / std::max(1, count(jobs)));
    if (jobs.empty() || starts_.empty() || trials < 3) return plan();
    // At the end they delay nothing, and so cannot hide what another one's place costs.
    for (const std::vector<int>& tasks : jobs)
      for (const int task : tasks) keys_[task] += starts_.back() + 1;
    cost_ = cost();
    for (const std::vector<int>& tasks : jobs)
      if (!stop) insert(tasks, trials);
    return plan();
  }

private:
  void take_known(const Guide& guide) {
    Values values = model_.problem.lower;
    for (int var = 0; var < count(guide.values); ++var)
      values[var] = guide.values[var].value_or(values[var]);
    const Values old = model_.plan_of(values).decisions;
    const auto is_given = [&](View view) { return guide.values[view.subject.var()].has_value(); };
    for (int task = 0; task < model_.size; ++task) {
      const Task& given = model_.structure.tasks[task];
      const int first = model_.decision(task, 0);
      const std::vector<int>& choices = model_.tasks[task].choices;
      const bool was_absent = old[first] == model_.absent(task) &&
                              is_given({given.present.subject(), 0}) && !given.present.in(values);
      is_known_.push_back(was_absent || is_given(given.start));
      keys_.push_back(static_cast<double>(given.start.in(values)));
      if (!is_known_.back()) continue;
      if (!was_absent) starts_.push_back(keys_.back());
      if (std::ranges::find(choices, old[first]) != choices.end())
        std::copy_n(&old[first], model_.decisions_of(task), &decisions_[first]);
    }
    for (int i = 0; i < count(model_.structure.variables); ++i)
      if (is_given(model_.structure.variables[i].view))
        decisions_[model_.first_variable + i] = old[model_.first_variable + i];
    std::ranges::sort(starts_);
  }

  // The time by which such a share of the known tasks has started.
  double start_at(double share) const {
    if (starts_.empty()) return share;
    const auto place = static_cast<int>(std::max(0.0, share) * count(starts_));
    return place < count(starts_) ? starts_[place] - 0.5 : starts_.back() + 1;
  }

  void insert(const std::vector<int>& tasks, int trials) {
    const int places = std::min(kMostPlaces, trials / 2);
    double best = 0.5, lowest = std::numeric_limits<double>::infinity();
    const auto try_share = [&](double share) {
      if (const double found = try_at(tasks, start_at(share)); found < lowest)
        lowest = found, best = share;
      --trials;
    };
    for (int place = 0; place <= places; ++place) try_share(static_cast<double>(place) / places);
    for (double step = 0.5 / places; trials > 2 * count(tasks) && step > 0.1 / places; step /= 2)
      for (const double share : {best - step, best + step}) try_share(share);
    for (const int task : tasks)
      for (const int mode : model_.tasks[task].choices)
        if (mode != decisions_[model_.decision(task, kMode)] && trials-- > 0) try_mode(task, mode);
  }

  // Keeps the tasks there, each just after those that it follows, if that is best so far.
  double try_at(const std::vector<int>& tasks, double time) {
    const std::vector<double> old = keys_;
    for (const int task : tasks) {
      keys_[task] = time;
      for (const Arc& arc : model_.precedences.into[task]) {
        const int earlier = task_of(arc.origin);
        const Value gap = arc.lag + (is_end(arc.origin) ? model_.tasks[earlier].shortest : 0);
        keys_[task] = std::max(keys_[task], keys_[earlier] + static_cast<double>(gap));
      }
    }
    const double found = cost();
    if (found < cost_)
      cost_ = found;
    else
      keys_ = old;
    return found;
  }

  void try_mode(int task, int mode) {
    const Values old = decisions_;
    std::fill_n(&decisions_[model_.decision(task, 0)], model_.decisions_of(task), 0);
    decisions_[model_.decision(task, kMode)] = mode;
    if (const double found = cost(); found < cost_)
      cost_ = found;
    else
      decisions_ = old;
  }

  Plan plan() const { return {model_.precedences.list_by(keys_), decisions_}; }
  double cost() {
    state_.load(plan());
    return state_.cost();
  }

  const Model& model_;
  State& state_;
  Values decisions_;
  std::vector<bool> is_known_;
  std::vector<double> keys_, starts_;
  double cost_ = 0;
};

} // namespace

Plan follow(const Guide& guide, State& state, const std::atomic<bool>& stop) {
  return Follower(guide, state).run(stop);
}

} // namespace csl::schedule
