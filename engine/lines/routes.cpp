#include "lines/routes.hpp"

#include <numeric>

namespace csl::lines {
namespace {

constexpr double kRounding = 1e-7;

} // namespace

Routes::Routes(const Plant& plant)
    : plant_(&plant), ways_(plant.jobs.size()), starts_(plant.jobs.size(), kMaxValue),
      absent_(plant.jobs.size()), is_saved_(plant.lines.size()), drawn_(plant.limits.size()) {
  for (const Line& line : plant.lines) routes_.emplace_back(plant, line);
  saved_ = routes_;
  std::iota(absent_.begin(), absent_.end(), 0);
  commit();
}

Route& Routes::edit(int line) {
  if (!std::exchange(is_saved_[line], true)) {
    saved_[line] = routes_[line];
    changed_.push_back(line);
    effort += 4 + count(routes_[line].members());
  }
  return routes_[line];
}

void Routes::assign(int job, const Way* way) {
  if (const Way* old = std::exchange(ways_[job], way)) {
    for (const auto [budget, amount] : old->draws) drawn_[budget] -= amount;
    absent_.push_back(job);
  }
  if (!way) return;
  for (const auto [budget, amount] : way->draws) drawn_[budget] += amount;
  *std::find(absent_.rbegin(), absent_.rend(), job) = absent_.back();
  absent_.pop_back();
}

void Routes::remove(int line, int position) {
  Route& route = edit(line);
  const int job = route.members()[position].job;
  starts_[job] = route.start_at(position);
  old_ways_.emplace_back(job, ways_[job]);
  assign(job, nullptr);
  route.erase(position);
}

void Routes::settle(int line) {
  routes_[line].retime();
  effort += std::exchange(routes_[line].effort, 0);
}

Value Routes::start_of(int job) const {
  if (!ways_[job]) return std::min(starts_[job], plant_->jobs[job].deadline);
  const Route& route = routes_[ways_[job]->line];
  const auto position =
      std::ranges::find(route.members(), job, &Member::job) - route.members().begin();
  return route.start_at(static_cast<int>(position));
}

Value Routes::finish() const {
  Value latest = plant_->model->structure.least_finish;
  for (int line = 0; line < count(routes_) && plant_->model->structure.finish_weight > 0; ++line)
    latest = std::max(latest, routes_[line].finish());
  return latest;
}

void Routes::insert(int job, Manner manner, Random& random) {
  const Job& given = plant_->jobs[job];
  const auto overdraws = [&](Draw x) {
    return x.amount > 0 && drawn_[x.budget] + x.amount > plant_->limits[x.budget] + kRounding;
  };
  // A job that is paid for by a limit on being absent, such as "at least five of these", must
  // return.
  const auto is_needed = [&](Draw x) {
    return x.amount < 0 && drawn_[x.budget] > plant_->limits[x.budget] + kRounding;
  };
  Insertion best;
  if (given.is_optional && !manner.is_eager && std::ranges::none_of(given.ways[0].draws, is_needed))
    best.rise = 0;
  const Value latest = finish();
  const int ways = count(given.ways);
  // Of several empty lines that are alike, one will do.
  const Way* first_job = nullptr;
  const auto is_twin = [&](const Way* a, const Way& b) {
    return a && plant_->lines[a->line].kind == plant_->lines[b.line].kind &&
           std::tie(a->row, a->work, a->price, a->breaks) ==
               std::tie(b.row, b.work, b.price, b.breaks);
  };
  for (int i = 0, number = random.below(ways); i < ways;
       ++i, number = number + 1 < ways ? number + 1 : 0) {
    const Way& way = given.ways[number];
    if (std::ranges::any_of(way.draws, overdraws)) continue;
    if (routes_[way.line].members().empty() && is_twin(std::exchange(first_job, &way), way))
      continue;
    routes_[way.line].find_place(job, way, starts_[job], latest, manner, random, best);
    effort += std::exchange(routes_[way.line].effort, 0);
  }
  effort += ways;
  const Way* way = best.member.way;
  if (!way) return;
  old_ways_.emplace_back(job, nullptr);
  assign(job, way);
  edit(way->line).insert(best);
  settle(way->line);
}

Routes::Verdict Routes::judge() const {
  const double finish_weight = plant_->model->structure.finish_weight;
  Verdict verdict{0, plant_->constant + finish_weight * static_cast<double>(finish()), 0};
  for (const Route& route : routes_) {
    verdict.faults += route.faults();
    verdict.objective += route.cost();
    verdict.tie_breaker += static_cast<double>(route.finish());
  }
  verdict.tie_breaker *= finish_weight * kMeanFinishWeight / count(routes_);
  for (const int job : absent_) verdict.faults += !plant_->jobs[job].is_optional;
  for (int budget = 0; budget < count(drawn_); ++budget)
    if (const double excess = drawn_[budget] - plant_->limits[budget]; excess > kRounding)
      verdict.faults += 1 + excess / (1 + excess);
  return verdict;
}

void Routes::commit() {
  for (const int line : changed_) is_saved_[line] = false;
  changed_.clear(), old_ways_.clear();
  verdict_ = judge();
}

void Routes::undo() {
  for (; !old_ways_.empty(); old_ways_.pop_back())
    assign(old_ways_.back().first, old_ways_.back().second);
  for (const int line : changed_) std::swap(routes_[line], saved_[line]), is_saved_[line] = false;
  changed_.clear();
}

void Routes::read(const schedule::State& state) {
  const schedule::Model& model = *plant_->model;
  *this = Routes(*plant_);
  std::vector<int> jobs(model.size, -1);
  for (int job = 0; job < count(plant_->jobs); ++job) jobs[plant_->jobs[job].task] = job;
  std::vector<int> cleaned_lines(model.size, -1), is_cleaned(routes_.size());
  for (int line = 0; line < count(routes_); ++line)
    for (const Job& spare : plant_->lines[line].cleanings.spares) cleaned_lines[spare.task] = line;
  for (const int task : state.sequence.list()) {
    const schedule::Needs& needs = state.assignment[task];
    if (cleaned_lines[task] >= 0 && needs.is_present) is_cleaned[cleaned_lines[task]] = true;
    if (jobs[task] < 0 || needs.machines.size() != 1) continue;
    const std::vector<Way>& ways = plant_->jobs[jobs[task]].ways;
    const auto way = std::ranges::find_if(ways, [&](const Way& x) {
      return plant_->lines[x.line].machine == needs.machines[0].machine &&
             x.decisions[schedule::kMode] == state.assignment.mode(task);
    });
    if (way == ways.end()) continue;
    Route& route = edit(way->line);
    const bool joins = plant_->lines[way->line].has_batches() && !route.members().empty() &&
                       state.timing.start(plant_->jobs[route.members().back().job].task) ==
                           state.timing.start(task);
    const Value wait = plant_->jobs[jobs[task]].may_wait ? state.timing.start(task) : 0;
    route.append(
        {jobs[task], &*way, joins, std::exchange(is_cleaned[way->line], false) != 0, wait});
    assign(jobs[task], &*way);
  }
  for (const int line : changed_) settle(line);
  commit();
}

schedule::Plan Routes::plan(Values rest) const {
  const schedule::Model& model = *plant_->model;
  std::vector<double> keys;
  for (const schedule::TaskFacts& facts : model.tasks)
    keys.push_back(static_cast<double>(facts.release));
  const auto decisions_of = [&](int task) {
    return rest.begin() + model.decision(task, schedule::kMode);
  };
  const auto put = [&](const Job& job, const Way& way, double key) {
    std::ranges::copy(way.decisions, decisions_of(job.task));
    keys[job.task] = key;
  };
  for (const int job : absent_)
    if (const Job& given = plant_->jobs[job]; given.is_optional)
      *decisions_of(given.task) = model.absent(given.task);
    else
      put(given, given.ways[0], keys[given.task]);
  for (int line = 0; line < count(routes_); ++line) {
    const std::vector<Job>& spares = plant_->lines[line].cleanings.spares;
    for (const Job& spare : spares) *decisions_of(spare.task) = model.absent(spare.task);
    auto spare = spares.begin();
    for (const Stop& stop : routes_[line].stops()) {
      if (stop.cleaning >= 0 && spare != spares.end())
        put(*spare, spare->ways[0], static_cast<double>(stop.cleaning)), ++spare;
      for (int i = 0; i < stop.size; ++i) {
        const Member& member = routes_[line].members()[stop.first + i];
        const Job& job = plant_->jobs[member.job];
        put(job, *member.way, static_cast<double>(stop.start) + 0.5 * i / stop.size);
        if (i > 0 || (stop.size == 1 && !job.may_wait)) continue;
        decisions_of(job.task)[schedule::kWait] = stop.release;
        decisions_of(job.task)[schedule::kStretch] = stop.work;
      }
    }
  }
  return {model.precedences.list_by(keys), std::move(rest)};
}

} // namespace csl::lines
