// Goes through a task's ways, and through the gaps on their machines.
#include "local/offers.hpp"

#include <cmath>

namespace csl::local {
namespace {

// Where tasks may be pushed, a task looks at so many places on each side of where it was.
constexpr int kReach = 50;
// Of a large fleet's empty machines, a random few stand for all.
constexpr int kMostOpenings = 4;

} // namespace

OfferFinder::OfferFinder(State& state, Random& random)
    : state_(state), analysis_(state.analysis), model_(state.model), random_(random) {}

std::shared_ptr<const WayList> OfferFinder::find(const Errand& errand, const Policy& policy,
                                                 std::vector<Offer>& offers) {
  policy_ = &policy, offers_ = &offers;
  const int partner = look_ahead(errand);
  errand_ = &errand, task_ = errand.task;
  find_bounds();
  const auto list = state_.ways.of(task_, [this](int mode) { return sample_picks(mode); });
  offers.clear();
  openings_ = 0;
  threshold_ = std::numeric_limits<double>::infinity();
  const std::vector<int>* allowed = ways_within_ties();
  const int size = allowed ? count(*allowed) : count(list->ways);
  const Way* absence = nullptr;
  for (int left = size, i = size > 1 ? random_.below(size) : 0; left > 0; --left) {
    const Way& way = list->ways[allowed ? (*allowed)[i] : i];
    if (!way.is_present)
      absence = &way;
    else
      try_way(way, partner);
    i = i + 1 < size ? i + 1 : 0;
  }
  state_.own_effort += 6 + size;
  if (!absence) return list;
  const double cost = state_.try_out(task_, *absence, {}, 0, 0, 0).cost;
  offers.insert(std::ranges::upper_bound(offers, cost, {}, &Offer::rank),
                {{task_, absence}, {kNever, kNever}, cost, cost});
  return list;
}

// A way is worth little if the task that is tied to it finds no good place. So each way of the next
// task is priced as if that were alone. Returns that task, or -1.
int OfferFinder::look_ahead(const Errand& errand) {
  if (errand.followers.empty() || analysis_.ties[errand.task].empty()) return -1;
  const int partner = errand.followers[0];
  const auto pair = analysis_.rule_tasks[analysis_.ties[errand.task][0]];
  if ((pair[0] != partner && pair[1] != partner) || !state_.ways.are_fixed(partner) ||
      !state_.ways.are_fixed(errand.task) || model_.tasks[partner].may_be_absent)
    return -1;
  const Errand alone{partner};
  errand_ = &alone, task_ = partner;
  find_bounds();
  is_looking_ahead_ = true, has_open_ties_ = false, openings_ = 0;
  partner_prices_.clear();
  for (const Way& way : state_.ways.of(partner, {})->ways) {
    offers_->clear();
    threshold_ = std::numeric_limits<double>::infinity();
    const bool is_idle =
        way.is_opaque && way.machines.size() == 1 && state_.stops(way.machines[0].resource).empty();
    if (!is_idle) try_way(way, -1);
    partner_prices_.push_back(is_idle ? 0 : threshold_);
  }
  is_looking_ahead_ = false;
  return partner;
}

double OfferFinder::partner_price(int partner, const Way& way) {
  double least = std::numeric_limits<double>::infinity();
  for (const int index : state_.ways.allowed(partner, task_, way.index))
    least = std::min(least, partner_prices_[index]);
  return state_.parameters.partner_weight * least;
}

void OfferFinder::find_bounds() {
  const TaskTraits& traits = analysis_.tasks[task_];
  least_ = state_.earliest_by_arcs(task_);
  least_ = {std::max(least_.start, errand_->floor.start), std::max(least_.end, errand_->floor.end)};
  most_ = {traits.latest_start, traits.deadline};
  has_timed_trials_ =
      traits.has_public_times || (traits.has_opaque_times && state_.completes_rule(task_));
  has_placed_successors_ = false;
  for (const auto& arcs :
       {model_.precedences.out_of[task_], model_.precedences.loose_out_of[task_]})
    for (const auto [origin, to, lag] : arcs) {
      if (!state_.is_present(task_of(to)) || (state_.fluid[task_of(to)] && !policy_->is_backward))
        continue;
      has_placed_successors_ = true;
      const TaskTraits& other = analysis_.tasks[task_of(to)];
      const Value latest = !policy_->pushes ? state_.time(to)
                           : is_end(to)     ? other.deadline
                                            : other.latest_start;
      Value& limit = is_end(origin) ? most_.end : most_.start;
      limit = std::min(limit, latest - lag);
    }
  if (model_.has_working_rules && !policy_->pushes)
    for (const schedule::WorkingArc& arc : model_.working_out_of[task_])
      if (const int other = task_of(arc.to);
          state_.is_present(other) && (!state_.fluid[other] || policy_->is_backward)) {
        Value& limit = is_end(arc.origin) ? most_.end : most_.start;
        limit = std::min(limit, model_.latest_by(arc, state_.time(arc.to)));
      }
}

// The tie that leaves the fewest is kept by the choice of ways, and any others by trial.
const std::vector<int>* OfferFinder::ways_within_ties() {
  const std::vector<int>* fewest = nullptr;
  has_open_ties_ = false;
  int last = -1;
  for (const int rule : analysis_.ties[task_]) {
    const int other = analysis_.rule_tasks[rule][0] + analysis_.rule_tasks[rule][1] - task_;
    if (std::exchange(last, other) == other || !state_.way(other)) continue;
    const int index = state_.way(other)->index;
    has_open_ties_ |= fewest != nullptr;
    if (index < 0 || !state_.ways.are_fixed(task_)) {
      has_open_ties_ = true;
      continue;
    }
    const std::vector<int>& allowed = state_.ways.allowed(task_, other, index);
    if (!fewest || allowed.size() < fewest->size()) fewest = &allowed;
  }
  state_.own_effort += count(analysis_.ties[task_]) / 4;
  return fewest;
}

void OfferFinder::try_way(const Way& way, int partner) {
  if (policy_->closed)
    for (const Hold& hold : way.machines)
      if ((*policy_->closed)[hold.resource]) return;
  const bool opens_machine =
      way.is_opaque && way.machines.size() == 1 && state_.stops(way.machines[0].resource).empty();
  if (opens_machine && openings_ >= kMostOpenings) return;
  const double later_price = partner < 0 ? 0 : partner_price(partner, way);
  if (std::isinf(later_price)) return;
  const TaskTraits& traits = analysis_.tasks[task_];
  way_ = &way;
  ready_ = std::max(least_.start, way.may_close ? 0 : least_.end - way.most_work);
  way_price_ = way.price + state_.load_price() * way.load;
  way_guess_ = later_price + (policy_->noise > 0 ? policy_->noise * random_.fraction() : 0);
  may_wait_ = policy_->may_wait && model_.tasks[task_].may_wait &&
              (!traits.has_opaque_times || has_timed_trials_ || !traits.rates.empty() ||
               !std::ranges::all_of(model_.hinges[task_], &Hinge::is_regular)) &&
              !(traits.is_feeder && !errand_->followers.empty());
  tries_each_place_ =
      has_timed_trials_ ||
      (!way.machines.empty() && analysis_.resources[way.machines[0].resource].has_opaque_sums);
  way_trial_.reset();
  tries_each_place_ &= !is_looking_ahead_;
  if (is_looking_ahead_ || (!tries_each_place_ && !way.is_opaque && !has_open_ties_))
    way_trial_ = 0;
  if (!tries_each_place_ && !way_trial_ && traits.may_gain)
    way_price_ += state_.try_out(task_, way, {}, 0, 0, 0).cost, way_trial_ = 0;
  if (!way.events.empty() && !is_looking_ahead_ && !heed_stocks()) return;
  if (is_hopeless_from(ready_)) return;
  if (way.machines.empty())
    try_gap({.start = ready_});
  else if (way.machines.size() == 1)
    sweep_machine();
  else
    sweep_machines();
  openings_ += opens_machine && way_trial_ && *way_trial_ < analysis_.fault_price / 2;
}

// Whether the time alone rules out all that starts then or later.
bool OfferFinder::is_hopeless_from(Value start) {
  if (start > most_.start || start + way_->work > most_.end) return true;
  return least_price_from(start) >= threshold_;
}

// A lower bound on the rank of such a place, apart from its changeovers.
double OfferFinder::least_price_from(Value start) const {
  const TaskTraits& traits = analysis_.tasks[task_];
  if (traits.has_rewards || policy_->is_backward || (tries_each_place_ && traits.may_gain))
    return -std::numeric_limits<double>::infinity();
  const Value end = start + way_->work;
  const double rates =
      traits.least_rate * static_cast<double>(traits.least_rate < 0 ? way_->most_work : way_->work);
  const double time = traits.urgency.sink < 0 ? 0
                                              : state_.lateness_cost(task_, end) +
                                                    state_.sink_rise(task_, end) + haste_price(end);
  return way_price_ + way_guess_ + way_trial_.value_or(0) + rates + time;
}

// The task cannot go before its own predecessors.
int OfferFinder::first_position(int machine, int position) {
  for (const Arc& arc : model_.precedences.into[task_]) {
    const int other = task_of(arc.origin);
    for (int i = 0; state_.is_present(other) && i < count(state_.way(other)->machines); ++i)
      if (state_.way(other)->machines[i].resource == machine)
        position = std::max(position, state_.position(other, i) + 1);
  }
  return position;
}

// Takes in the neighbours at a position on one machine.
inline void OfferFinder::narrow(Gap& gap, const Hold& hold, int position, bool is_first) {
  const schedule::Resource& resource = model_.structure.resources[hold.resource];
  const ResourceTraits& traits = analysis_.resources[hold.resource];
  const std::vector<Stop>& stops = state_.stops(hold.resource);
  const bool has_next = position < count(stops);
  const int row = position > 0 ? stops[position - 1].row : 0,
            next_row = has_next ? stops[position].row : 0;
  const Value setup = resource.setup(row, hold.row),
              next_setup = resource.setup(hold.row, next_row);
  Value free = position > 0 ? state_.end(stops[position - 1].task) : 0, start = free + setup;
  bool overlaps_next = false;
  if (traits.is_intricate) {
    const bool has_runs = resource.sharing == Sharing::kOneFamily;
    overlaps_next = has_runs && next_row == hold.row;
    free = has_runs && row == hold.row ? state_.start(stops[position - 1].task)
                                       : state_.free_before(hold.resource, position);
    start = free + setup;
    if (resource.is_work && is_first) gap.work = {free, free + setup};
  }
  gap.free = std::max(gap.free, free);
  gap.start = std::max(gap.start, start);
  // In a run of one family, it starts before the next task, and ends before the next run.
  int next = position;
  for (; overlaps_next && next < count(stops) && stops[next].row == hold.row; ++next)
    ++state_.own_effort;
  if (overlaps_next) gap.last_start = std::min(gap.last_start, state_.start(stops[position].task));
  if (next < count(stops)) {
    const Value next_start = state_.start(stops[next].task);
    const Value gap_after = overlaps_next ? stops[next].setup : next_setup;
    gap.next_start = std::min(gap.next_start, next_start);
    gap.last_end = std::min(gap.last_end, next_start - gap_after);
    gap.latest_end =
        std::min(gap.latest_end, (policy_->pushes ? stops[next].latest : next_start) - gap_after);
  }
  const bool joins_run =
      resource.sharing == Sharing::kOneFamily && (overlaps_next || row == hold.row);
  gap.occupation +=
      static_cast<double>(way_->work) *
      (joins_run ? static_cast<double>(hold.amount) / static_cast<double>(traits.peak) : 1);
  gap.price += traits.busy_weight * static_cast<double>(way_->work);
  if (!resource.tables) return;
  const Value time =
      setup + next_setup - (has_next ? stops[position].setup : resource.setup(row, 0));
  const Value cost = !resource.has_costs() ? 0
                                           : resource.setup_cost(row, hold.row) +
                                                 resource.setup_cost(hold.row, next_row) -
                                                 resource.setup_cost(row, next_row);
  gap.price += (traits.time_weight + state_.load_price()) * static_cast<double>(time) +
               traits.cost_weight * static_cast<double>(cost);
  gap.occupation += static_cast<double>(time);
  if (is_first) gap.setup_time = time, gap.setup_cost = cost;
}

// Its bundle passes the others in the order that the placed part of it has.
bool OfferFinder::keeps_bundles(int machine, int position) const {
  const TaskTraits& own = analysis_.tasks[task_];
  if (own.bundle < 0) return true;
  const std::vector<std::vector<int>>& bundles = model_.structure.bundles;
  const auto placed =
      std::ranges::find_if(bundles[own.bundle], [&](int x) { return state_.is_present(x); });
  if (placed == bundles[own.bundle].end()) return true;
  const auto times = [&](int task) { return std::pair(state_.start(task), state_.end(task)); };
  const std::vector<Stop>& stops = state_.stops(machine);
  for (const int step : {-1, 1})
    for (int at = position - (step < 0); at >= 0 && at < count(stops); at += step) {
      const TaskTraits& other = analysis_.tasks[stops[at].task];
      if (other.stage != own.stage) continue;
      const int mate = bundles[other.bundle][placed - bundles[own.bundle].begin()];
      if (!state_.is_present(mate)) continue;
      if (step < 0 ? times(*placed) < times(mate) : times(mate) < times(*placed)) return false;
      break;
    }
  return true;
}

// Most places on a machine with setups fail on those alone. This loop passes over them quickly.
int OfferFinder::next_promising(int position, int last) const {
  const Hold& hold = way_->machines[0];
  const schedule::Tables& tables = *model_.structure.resources[hold.resource].tables;
  const std::vector<Stop>& stops = state_.stops(hold.resource);
  const Value* const from_task = &tables.times[hold.row * tables.width()];
  const Value* const to_task =
      &analysis_.resources[hold.resource].setups_by_next[hold.row * tables.width()];
  const double weight = analysis_.resources[hold.resource].time_weight + state_.load_price() +
                        policy_->thrift * model_.unit_cost;
  const double room = threshold_ - way_price_ - way_guess_ - way_trial_.value_or(0);
  const Value work = way_->work;
  for (const int end = std::min(last + 1, count(stops)); position < end; ++position) {
    const Stop& next = stops[position];
    const Value free = position > 0 ? state_.end(stops[position - 1].task) : 0;
    if (free > most_.start) return last + 1;
    const Value latest = policy_->pushes ? next.latest : state_.start(next.task);
    const Value before = to_task[position > 0 ? stops[position - 1].row : 0],
                after = from_task[next.row];
    const Value next_start = std::max(ready_, free + before) + work + after;
    if (next_start > latest) continue;
    const double pushing =
        policy_->pushes
            ? next.slope * static_cast<double>(std::max<Value>(0, next_start - next.free_until))
            : 0;
    if (weight * static_cast<double>(before + after - next.setup) + pushing < room) break;
  }
  return position;
}

void OfferFinder::sweep_machine() {
  const Hold& hold = way_->machines[0];
  const schedule::Resource& resource = model_.structure.resources[hold.resource];
  const std::vector<Stop>& stops = state_.stops(hold.resource);
  const auto position_at = [&](Value time) {
    state_.own_effort += 2;
    return static_cast<int>(std::ranges::partition_point(
                                stops, [&](const Stop& x) { return state_.start(x.task) < time; }) -
                            stops.begin());
  };
  int first = 0, last = count(stops);
  if (!policy_->pushes) {
    first = position_at(ready_);
  } else {
    // Passing many tasks that could have gone first pays only by a changeover.
    if (!resource.tables && analysis_.tasks[task_].bundle < 0)
      first = std::max(0, position_at(ready_) - 1);
    if (last - first > 2 * kReach) {
      const int centre =
          errand_->near == kNever ? last : position_at(std::max(ready_, errand_->near));
      first = std::max(first, std::min(centre - kReach, last - 2 * kReach));
      last = std::min(last, first + 2 * kReach);
    }
    first = first_position(hold.resource, first);
    state_.summarise(hold.resource,
                     resource.sharing == Sharing::kBatches ? std::max(0, first - 1) : first);
    while (first < last && stops[first].latest < ready_ + way_->work &&
           resource.sharing == Sharing::kNone)
      ++first;
  }
  const bool has_batches = resource.sharing == Sharing::kBatches;
  const bool is_screened = resource.has_setups() && !resource.has_costs() &&
                           !analysis_.resources[hold.resource].is_intricate && !tries_each_place_ &&
                           !policy_->is_backward && analysis_.tasks[task_].rates.empty() &&
                           !model_.tasks[task_].may_wait;
  if (is_screened) state_.own_effort += (last - first) / 3;
  for (int position = first; position <= last; ++position) {
    if (is_screened && (position = next_promising(position, last)) > last) return;
    if (position < count(stops) && stops[position].joins) continue;
    state_.own_effort += 2;
    if (has_batches && position > 0 && stops[position - 1].row == hold.row) try_batch(position);
    Gap gap{.start = ready_, .position = position};
    narrow(gap, hold, position, true);
    if (gap.free > most_.start) return;
    if (gap.start + way_->work > gap.latest_end || !keeps_bundles(hold.resource, position))
      continue;
    if (!has_batches && position % 4 == 0 && is_hopeless_from(std::max(ready_, gap.free))) return;
    try_gap(gap);
  }
}

// The machines' sequences are merged by start, so a place never crosses another task's.
void OfferFinder::sweep_machines() {
  cursors_.clear();
  for (const Hold& hold : way_->machines) {
    const std::vector<Stop>& stops = state_.stops(hold.resource);
    cursors_.push_back(
        static_cast<int>(std::ranges::partition_point(
                             stops, [&](const Stop& x) { return state_.start(x.task) < ready_; }) -
                         stops.begin()));
    if (policy_->pushes) state_.summarise(hold.resource, cursors_.back());
    state_.own_effort += 2;
  }
  for (Value split = ready_;;) {
    Gap gap{.start = ready_, .position = cursors_[0], .split = split};
    bool is_allowed = true;
    Value next = kInfinity;
    for (int i = 0; i < count(cursors_); ++i, ++state_.own_effort) {
      const Hold& hold = way_->machines[i];
      narrow(gap, hold, cursors_[i], i == 0);
      is_allowed &= keeps_bundles(hold.resource, cursors_[i]);
      if (const std::vector<Stop>& stops = state_.stops(hold.resource); cursors_[i] < count(stops))
        next = std::min(next, state_.start(stops[cursors_[i]].task));
    }
    if (gap.start + way_->work <= gap.latest_end) {
      if (is_hopeless_from(std::max(ready_, gap.free))) return;
      if (is_allowed) try_gap(gap);
    }
    if (next == kInfinity || gap.free > most_.start) return;
    split = next + 1;
    for (int i = 0; i < count(cursors_); ++i)
      for (const std::vector<Stop>& stops = state_.stops(way_->machines[i].resource);
           cursors_[i] < count(stops) && state_.start(stops[cursors_[i]].task) < split;)
        ++cursors_[i];
  }
}

// Joins the batch that ends before the position.
void OfferFinder::try_batch(int position) {
  const Hold& hold = way_->machines[0];
  const std::vector<Stop>& stops = state_.stops(hold.resource);
  Value load = hold.amount, work = way_->work, most_work = way_->most_work, latest_end = kMaxValue;
  int first = position;
  do {
    const Stop& member = stops[--first];
    load += member.amount;
    work = std::max(work, state_.way(member.task)->work);
    most_work = std::min(most_work, state_.way(member.task)->most_work);
    latest_end = std::min(latest_end, analysis_.tasks[member.task].deadline);
    ++state_.own_effort;
  } while (stops[first].joins);
  if (load > analysis_.resources[hold.resource].peak || work > most_work) return;
  const Window batch{state_.start(stops[first].task), state_.end(stops[first].task)};
  Gap gap{.start = std::max(ready_, batch.start),
          .free = batch.start,
          .last_end = batch.end,
          .latest_end = policy_->pushes ? latest_end : batch.end,
          .batch_end = batch.end,
          .position = position};
  if (policy_->pushes && position < count(stops))
    gap.latest_end = std::min(gap.latest_end, stops[position].latest -
                                                  model_.structure.resources[hold.resource].setup(
                                                      hold.row, stops[position].row));
  if (gap.start + work > gap.latest_end || (!policy_->pushes && gap.start > batch.start)) return;
  gap.price = analysis_.resources[hold.resource].busy_weight *
              static_cast<double>(std::max<Value>(0, work - (batch.end - batch.start)));
  if (const std::optional<Offer> offer = offer_at(gap, 0, work, threshold_)) keep(*offer);
}

void OfferFinder::keep(const Offer& offer) {
  if (offer.rank >= threshold_) return;
  const auto place = std::ranges::upper_bound(*offers_, offer.rank, {}, &Offer::rank);
  // Machines that are alike and empty would crowd out all else.
  if (place != offers_->begin() && place[-1].rank == offer.rank && place[-1].place.position == 0 &&
      offer.place.position == 0 && !way_->machines.empty() &&
      state_.stops(way_->machines[0].resource).empty())
    return;
  offers_->insert(place, offer);
  if (count(*offers_) > errand_->wanted) offers_->pop_back();
  if (count(*offers_) == errand_->wanted) threshold_ = offers_->back().rank;
  state_.own_effort += 2;
}

} // namespace csl::local
