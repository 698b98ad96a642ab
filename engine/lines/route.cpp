#include "lines/route.hpp"

#include "propagators/working_time.hpp"

namespace csl::lines {
namespace {

constexpr int kMostPlaces = 120;
constexpr int kPlacesPerBlink = 100;
constexpr int kMostWaits = 4, kWaitsAtEnd = 10; // the latter in typical lengths
constexpr double kEarlyCleaningChance = 0.1;

void merge(Stop& batch, const Stop& other) {
  batch.release = std::max(batch.release, other.release);
  batch.deadline = std::min(batch.deadline, other.deadline);
  batch.work = std::max(batch.work, other.work);
  batch.most_work = std::min(batch.most_work, other.most_work);
  batch.load += other.load;
  batch.soiling += other.soiling;
}

} // namespace

inline Stop Route::stop_of(const Member& member) const {
  const Job& job = plant_->jobs[member.job];
  const Way& way = *member.way;
  return {0,
          0,
          way.row,
          std::max(job.release, member.wait),
          job.deadline,
          way.work,
          way.most_work,
          way.load,
          way.soiling,
          member.is_cleaned};
}

void Route::insert(const Insertion& insertion) {
  const int position =
      insertion.stop < count(stops_) ? stops_[insertion.stop].first : count(members_);
  members_.insert(members_.begin() + position + insertion.member.joins, insertion.member);
}

void Route::forget_cleaning(int position) {
  const auto next =
      std::ranges::find(members_.begin() + position, members_.end(), true, &Member::is_cleaned);
  if (next != members_.end()) next->is_cleaned = false;
}

void Route::erase(int position) {
  if (position + 1 < count(members_)) members_[position + 1].joins &= members_[position].joins;
  members_.erase(members_.begin() + position);
}

// Returns the start.
inline Value Route::run(Cursor& cursor, const Stop& stop, const Job& job, const Way& way) const {
  const schedule::Resource& resource = *line_->resource;
  const Value setup = resource.setup(cursor.row, stop.row);
  Value start = std::max(stop.release, cursor.free + setup), end = start + stop.work;
  const schedule::Task& task = plant_->model->structure.tasks[job.task];
  const Breaks* work_breaks = setup > 0 ? line_->use->work_breaks : nullptr;
  for (Value tried = -1; !line_->is_plain && tried != start;) {
    if (work_breaks) {
      const Value from = resource.is_attached ? start - setup : cursor.free;
      start = std::max(start, WorkingTime(*work_breaks).first_fit(from, setup) + setup);
    }
    tried = start;
    if (!way.breaks) {
      end = start + stop.work;
    } else if (const WorkingTime clock(*way.breaks); task.pauses) {
      const Value worked = clock.worked_by(start);
      start = clock.start_after(worked), end = clock.end_of(worked + stop.work);
    } else {
      start = clock.first_fit(start, stop.work), end = start + stop.work;
    }
    if (!resource.is_attached) tried = start;
    const auto window =
        std::ranges::find_if(task.windows, [&](schedule::Window x) { return x.end >= end; });
    if (window != task.windows.end()) start = std::max(start, window->start);
  }
  cursor.free = end, cursor.row = stop.row;
  return start;
}

inline double Route::time_cost(const Job& job, const Way& way, Value start, Value end,
                               Value& finish) const {
  if (!job.has_time_costs) return 0;
  const schedule::Model& model = *plant_->model;
  const schedule::Task& task = model.structure.tasks[job.task];
  if (task.margin) finish = std::max(finish, end + *task.margin);
  double cost = 0;
  for (const schedule::Hinge& hinge : model.hinges[job.task])
    cost += hinge.cost(schedule::is_end(hinge.point) ? end : start);
  for (const auto [tariff, weight] : job.rates) {
    Value accrued = tariff->between(start, end);
    if (task.pauses && way.breaks)
      for (auto x = WorkingTime(*way.breaks).next_break(start);
           x != way.breaks->end() && x->start < end; ++x)
        accrued -= tariff->between(x->start, x->end);
    cost += weight * static_cast<double>(accrued);
    effort += 4;
  }
  return cost;
}

inline void Route::advance(Cursor& cursor, Stop& stop, int extra, const Way& way) const {
  const Line& line = *line_;
  stop.cost = 0, stop.cleaning = -1, stop.finish = 0;
  if (stop.is_cleaned || cursor.level < stop.soiling) {
    const Job& spare = line.cleanings.spares[0];
    const Way& cleaning = spare.ways[0];
    stop.cost = line.price(cursor.row, cleaning.row) + cleaning.price;
    stop.cleaning =
        run(cursor, {0, 0, cleaning.row, 0, 0, cleaning.work, 0, 0, 0}, spare, cleaning);
    stop.cost += time_cost(spare, cleaning, stop.cleaning, cursor.free, stop.finish);
    cursor.level = line.cleanings.full_level;
  }
  cursor.level -= stop.soiling;
  stop.cost += line.price(cursor.row, stop.row) + line.busy_weight * static_cast<double>(stop.work);
  const Job& first = plant_->jobs[extra >= 0 ? extra : members_[stop.first].job];
  stop.start = run(cursor, stop, first, way);
  stop.after = cursor;
  effort += line.is_plain ? 1 : way.breaks ? 5 : 3;
  if (line.is_plain) return;
  stop.cost += time_cost(first, way, stop.start, cursor.free, stop.finish);
  for (int i = extra < 0; i < stop.size; ++i, ++effort)
    stop.cost += time_cost(plant_->jobs[members_[stop.first + i].job], way, stop.start, cursor.free,
                           stop.finish);
}

void Route::retime() {
  stops_.clear();
  cost_ = 0, faults_ = cleanings_ = 0;
  for (int position = 0; position < count(members_); ++position) {
    const Member& member = members_[position];
    if (member.joins)
      merge(stops_.back(), stop_of(member));
    else
      stops_.push_back(stop_of(member)), stops_.back().first = position;
    ++stops_.back().size;
    cost_ += member.way->price;
  }
  Cursor cursor = before(0);
  for (Stop& stop : stops_) {
    advance(cursor, stop, -1, *members_[stop.first].way);
    cost_ += stop.cost;
    faults_ += cursor.free > stop.deadline;
    // It stays where it is, or each change would move all the cleanings after it.
    cleanings_ += members_[stop.first].is_cleaned = stop.is_cleaned = stop.cleaning >= 0;
  }
  cost_ += line_->price(cursor.row, 0);
  faults_ += std::max(0, cleanings_ - count(line_->cleanings.spares));
  for (int i = count(stops_) - 1; i >= 0; --i) {
    Stop& stop = stops_[i];
    stop.latest = stop.deadline - stop.work;
    if (i + 1 == count(stops_)) continue;
    const Stop& next = stops_[i + 1];
    const Value setup =
        line_->cleanings.spares.empty() ? line_->resource->setup(stop.row, next.row) : 0;
    stop.latest = std::min(stop.latest, next.latest - setup - stop.work);
    stop.finish = std::max(stop.finish, next.finish);
  }
  effort += 4 + 2 * count(members_);
}

// The stop takes the place of those from `place` up to `resume`. The walk ends where the times are
// as they were, or where the rise has passed the limit.
double Route::rise_with(Stop stop, int job, const Way& way, int place, int resume, Value finish,
                        double limit) const {
  Cursor cursor = before(place);
  advance(cursor, stop, job, way);
  if (cursor.free > stop.deadline) return kUnfit;
  double rise = way.price + stop.cost;
  Value own_finish = std::max(stop.finish, this->finish());
  int cleanings = cleanings_ + (stop.cleaning >= 0), next = resume;
  if (place < resume) rise -= stops_[place].cost, cleanings -= stops_[place].cleaning >= 0;
  for (; next < count(stops_); ++next) {
    const Stop& old = stops_[next];
    if (cursor == before(next)) break;
    stop = old;
    advance(cursor, stop, -1, *members_[old.first].way);
    rise += stop.cost - old.cost;
    cleanings += (stop.cleaning >= 0) - (old.cleaning >= 0);
    own_finish = std::max(own_finish, stop.finish);
    if (stop.start > old.latest || cursor.free > stop.deadline || rise >= limit) return kUnfit;
  }
  if (next == count(stops_))
    rise += line_->price(cursor.row, 0) - line_->price(before(next).row, 0);
  if (cleanings > std::max(cleanings_, count(line_->cleanings.spares))) return kUnfit;
  const auto longer = static_cast<double>(std::max<Value>(0, own_finish - finish)),
             own = static_cast<double>(own_finish - this->finish());
  return rise + plant_->model->structure.finish_weight *
                    (longer + kMeanFinishWeight * own / count(plant_->lines));
}

// Tries a few starts in the gap at a place: its ends, and where the job's cost changes course.
Value Route::best_wait(const Member& member, int place, Value finish, Random& random,
                       double& cost) const {
  const Job& job = plant_->jobs[member.job];
  const Way& way = *member.way;
  Value best = 0;
  const auto consider = [&](Value wait) {
    Cursor cursor = before(place);
    Stop stop = stop_of(member);
    stop.release = std::max(stop.release, wait);
    advance(cursor, stop, member.job, way);
    stop.cost += plant_->model->structure.finish_weight *
                 static_cast<double>(std::max<Value>(0, stop.finish - finish));
    const bool pushes = wait > 0 && place < count(stops_) && cursor.free > stops_[place].start;
    if (!pushes && cursor.free <= stop.deadline && stop.cost < cost)
      cost = stop.cost, best = stop.start;
    return stop.start;
  };
  const Value first = consider(0),
              reach = kWaitsAtEnd * static_cast<Value>(plant_->model->typical_length);
  const Value last =
      place < count(stops_)
          ? stops_[place].start - line_->resource->setup(way.row, stops_[place].row) - way.work
          : std::min(first + reach, job.deadline - way.work);
  if (last <= first) return best;
  consider(last);
  for (const schedule::Hinge& hinge : plant_->model->hinges[job.task])
    if (const double start =
            hinge.at - static_cast<double>(schedule::is_end(hinge.point) ? way.work : 0);
        !hinge.is_regular())
      consider(static_cast<Value>(std::max(start, 0.0)));
  for (const auto [tariff, weight] : job.rates) {
    const Value shift = random.chance(0.5) ? way.work : 0;
    const int from = tariff->step_at(first + shift), steps = tariff->step_at(last + shift) - from;
    for (int left = std::min(kMostWaits, steps); left > 0; --left)
      consider(tariff->times[from + 1 + random.below(steps)] - shift);
  }
  return best;
}

// Later places push fewer stops, so they come first and give a limit for the others.
void Route::find_place(int job, const Way& way, Value near, Value finish, Manner manner,
                       Random& random, Insertion& best) const {
  const Line& line = *line_;
  const schedule::Resource& resource = *line.resource;
  const bool has_batches = line.has_batches(), is_cleaned = !line.cleanings.spares.empty();
  const bool may_wait = plant_->jobs[job].may_wait && !manner.is_hasty;
  const Member member{job, &way, false, is_cleaned && random.chance(kEarlyCleaningChance)};
  const Stop own = stop_of(member);
  const int size = count(stops_);
  int last = size;
  if (size > kMostPlaces) {
    const auto middle = std::ranges::lower_bound(stops_, near, {}, &Stop::start) - stops_.begin();
    last = std::clamp(static_cast<int>(middle) + kMostPlaces / 2, kMostPlaces, size);
  }
  const int blink = size == 0 ? -1 : random.below(std::max(kPlacesPerBlink, size));
  const double fixed = way.price + line.busy_weight * static_cast<double>(way.work);
  const Value latest_start = own.deadline - way.work;
  int place = last;
  for (; place >= std::max(0, last - kMostPlaces); --place) {
    const Stop* next = place < size ? &stops_[place] : nullptr;
    if (next && next->latest < own.release) break;
    if (place == blink || (place > 0 && stops_[place - 1].after.free > latest_start)) continue;
    if (has_batches && next && next->row == way.row && next->load + way.load <= line.use->peak) {
      Stop batch = *next;
      merge(batch, own);
      if (batch.work <= batch.most_work)
        if (const double rise = rise_with(batch, job, way, place, place + 1, finish, best.rise);
            rise < best.rise)
          best = {rise, {job, &way, true}, place};
    }
    const Cursor previous = before(place);
    const int next_row = next ? next->row : 0;
    double rise = fixed + line.price(previous.row, way.row) + line.price(way.row, next_row) -
                  line.price(previous.row, next_row);
    if (rise >= best.rise) continue;
    const Value end =
        std::max(own.release,
                 previous.free + (is_cleaned ? 0 : resource.setup(previous.row, way.row))) +
        way.work;
    if (end > own.deadline ||
        (next && end + (is_cleaned ? 0 : resource.setup(way.row, next_row)) > next->latest))
      continue;
    Member placed = member;
    if (may_wait) {
      double cost = kUnfit;
      placed.wait = best_wait(member, place, finish, random, cost);
      if (way.price + cost + line.price(way.row, next_row) - line.price(previous.row, next_row) >=
          best.rise)
        continue;
    }
    if (!line.is_plain)
      rise = rise_with(stop_of(placed), job, way, place, place, finish, best.rise);
    if (rise < best.rise) best = {rise, placed, place};
  }
  effort += 2 + last - place;
}

} // namespace csl::lines
