#include "local/working.hpp"

#include <cmath>

#include "propagators/working_time.hpp"

namespace csl::local {
namespace {

// Less work than this is rounding. The propagators check each schedule exactly.
constexpr double kNoWork = 1e-7;

} // namespace

WorkLayout::WorkLayout(const Analysis& analysis, Capacities& capacities, const Stints& placed)
    : analysis_(analysis), structure_(analysis.model.structure), capacities_(capacities),
      placed_(placed) {}

WorkLayout::Outcome WorkLayout::alone(int task, const Way& way, const Breaks* breaks, Value start,
                                      Value work) {
  task_ = task, way_ = &way, breaks_ = breaks, may_split_ = false;
  return lay_out(start, work, true);
}

WorkLayout::Outcome WorkLayout::among_others(int task, const Way& way, const Breaks* breaks,
                                             Value start, Value work) {
  task_ = task, way_ = &way, breaks_ = breaks;
  may_split_ = analysis_.model.tasks[task].may_be_split;
  return lay_out(start, work, !way.working->cuts[way.mode] && !may_split_);
}

void WorkLayout::restart(Value start, Value work) {
  time_ = start, left_ = static_cast<double>(work);
  stints.clear(), pieces.clear(), uses_.clear(), holders_.clear(), paced_.clear();
  for (int line = 0; line < count(way_->working->turn_lines); ++line)
    if (way_->working->turn_lines[line].applies_in(way_->mode)) holders_.push_back({line});
  for (const Hold& hold : way_->holds)
    if (way_->is_paced && !structure_.resources[hold.resource].speeds.empty())
      paced_.push_back(hold.resource);
}

WorkLayout::Outcome WorkLayout::lay_out(Value start, Value work, bool is_alone) {
  const Value horizon = analysis_.model.horizon;
  const bool may_stop = may_split_ || structure_.tasks[task_].pauses;
  const std::optional<int> cuts = way_->working->cuts[way_->mode];
  for (restart(start, work); left_ > kNoWork; effort += 4) {
    if (time_ >= horizon) return {start, kInfinity};
    Value until = horizon;
    if (breaks_)
      if (const auto next = WorkingTime(*breaks_).next_break(time_); next != breaks_->end()) {
        until = next->start;
        if (until <= time_) {
          time_ == start || !may_stop ? restart(start = next->end, work) : void(time_ = next->end);
          continue;
        }
      }
    if (is_alone) {
      time_ += time_for(left_, until);
      continue;
    }
    if (cuts)
      if (const auto cut = std::ranges::upper_bound(structure_.cuts[*cuts], time_);
          cut != structure_.cuts[*cuts].end())
        until = std::min(until, *cut);
    const auto [length, later] = next_stint(until);
    if (later != kInfinity && !may_split_) return {std::max(later, start + 1), kNever};
    if (length > 0) {
      book(time_ + length);
    } else {
      if (time_ == start) start = std::max(later, time_ + 1);
      time_ = std::max(later, time_ + 1);
    }
  }
  if (may_split_ && !has_valid_pieces()) return {pieces[0].end, kNever};
  return {start, time_};
}

// How long it works from the current time, until the work is done or a time has come.
Value WorkLayout::time_for(double& work, Value until) const {
  Value time = time_;
  while (time < until && work > kNoWork) {
    double rate = 1;
    Value end = until;
    for (const int resource : paced_) {
      const std::vector<schedule::Speed>& speeds = structure_.resources[resource].speeds;
      const auto next = std::ranges::upper_bound(speeds, time, {}, &schedule::Speed::start);
      rate *= next[-1].rate;
      if (next != speeds.end()) end = std::min(end, next->start);
    }
    const double length =
        std::min(static_cast<double>(end - time), std::ceil((work - kNoWork) / rate));
    work -= rate * length;
    time += static_cast<Value>(length);
  }
  return time - time_;
}

// Chooses the holders. They stay in `paced_` until the stint is booked.
WorkLayout::Stretch WorkLayout::next_stint(Value until) {
  Stretch stretch{until - time_};
  const auto narrow = [&](Stretch other) {
    if (other.length < stretch.length) stretch = other;
  };
  std::erase_if(paced_, [&](int x) {
    return std::ranges::find(way_->holds, x, &Hold::resource) == way_->holds.end();
  });
  if (may_split_) narrow(within_piece(until));
  for (int position = 0; position < count(holders_) && stretch.length > 0; ++position)
    narrow(take_turn(position, time_ + stretch.length));
  double left = left_;
  const Value needed = time_for(left, until);
  narrow({needed});
  if (stretch.length == needed) stretch.later = kInfinity;
  narrow(within_quotas({time_, time_}, stretch.length));
  return stretch;
}

WorkLayout::Stretch WorkLayout::within_quotas(const Stint& stint, Value length) const {
  Stretch stretch{length};
  placed_.for_quotas(*way_, stint, [&](int quota, Value amount) {
    auto [left, until, period] = placed_.room_at(quota, time_);
    if (period < 0) return;
    const Value unused = left;
    for (auto use = uses_.rbegin(); use != uses_.rend(); ++use)
      left -= use->quota == quota && use->period == period ? use->amount : 0;
    if (left / amount >= stretch.length) return;
    stretch = {std::max<Value>(0, left / amount), until};
    // A task that cannot stop has to begin so late in the period that the rest of that is enough.
    if (may_split_ || unused < amount) return;
    const Value last = std::min(until, analysis_.model.horizon);
    stretch.later = !breaks_ ? last - unused / amount
                             : WorkingTime(*breaks_).start_after(
                                   WorkingTime(*breaks_).worked_by(last) - unused / amount);
  });
  return stretch;
}

// What one resource can give to the turn line at a position among the holders.
WorkLayout::Stretch WorkLayout::turn_of(int position, int resource, Value length,
                                        Value until) const {
  const int line = holders_[position].line;
  const Value own = way_->working->turn_lines[line].amount;
  Value amount = own;
  for (int other = 0; other < position; ++other)
    amount += holders_[other].resource == resource ? own : 0;
  for (const Hold& hold : way_->holds) amount += hold.resource == resource ? hold.amount : 0;
  Stretch stretch{length};
  if (analysis_.resources[resource].has_profile) {
    const Profile& profile = capacities_.profiles[resource];
    if (const Value free = profile.length_from(time_, length, amount); free < length)
      stretch = {std::max<Value>(0, free),
                 profile.next_start(time_, time_ + (may_split_ ? 1 : length), amount)};
  }
  if (stretch.length == length || may_split_) {
    // Several holds on one resource draw on its quota together.
    const Value holds = (amount + own - 1) / own;
    if (const Stretch allowed =
            within_quotas({time_, time_, line, resource, false}, stretch.length * holds);
        allowed.length < stretch.length * holds)
      stretch = {allowed.length / holds, until - (may_split_ ? 0 : allowed.length / holds)};
  }
  if (stretch.length < length) stretch.later = std::min(stretch.later, until);
  return stretch;
}

// The first that is free for as long as it takes gets the turn, unless another is quicker.
WorkLayout::Stretch WorkLayout::take_turn(int position, Value until) {
  Holder& holder = holders_[position];
  const auto& shifts = capacities_.shifts_of(way_->working->turn_lines[holder.line].team);
  const auto shift = std::ranges::upper_bound(shifts, time_, {}, &Capacities::Shift::start) - 1;
  const auto number = static_cast<int>(shift - shifts.begin());
  const bool may_change = holder.shift != number;
  const auto is_paced = [&](int resource) {
    return way_->is_paced && !structure_.resources[resource].speeds.empty() &&
           std::ranges::count(paced_, resource) == 0;
  };
  int wanted = holder.resource;
  for (const auto [resource, start, end] :
       given_turns.empty() ? way_->working->old_turns : given_turns[task_])
    if (may_change && start <= time_ && time_ < end && std::ranges::count(shift->open, resource) &&
        std::ranges::count(holders_.begin(), holders_.begin() + position, resource,
                           &Holder::resource) == 0) {
      wanted = resource;
      break;
    }
  double usual_left = left_;
  const Value usual = time_for(usual_left, until);
  Stretch best{0};
  std::pair best_rank(true, 0.0); // whether it falls short, and the work or the time that is left
  int chosen = -1;
  const auto consider = [&](int resource) {
    double left = usual_left;
    Value needed = usual;
    if (is_paced(resource)) {
      paced_.push_back(resource);
      needed = time_for(left = left_, until);
      paced_.pop_back();
    }
    // A line that comes later may slow the work down.
    if (position + 1 < count(holders_) && way_->is_paced)
      needed = std::min(until - time_, way_->most_work);
    const Stretch own = turn_of(position, resource, needed, until);
    const bool is_short = own.length < needed;
    const std::pair rank(is_short, is_short ? -static_cast<double>(own.length)
                                            : std::max(0.0, left) + static_cast<double>(needed));
    const Value later = std::min(best.later, own.later);
    if (chosen < 0 || rank < best_rank) best = own, best_rank = rank, chosen = resource;
    best.later = later;
    effort += 4;
    return !is_short;
  };
  const bool has_choice_of_speeds =
      way_->is_paced && analysis_.has_paced_turns && given_turns.empty();
  const bool is_wanted_open = std::ranges::count(shift->open, wanted) > 0;
  if (!(is_wanted_open && consider(wanted) && !has_choice_of_speeds) && may_change)
    for (const int resource : shift->open)
      if (resource != wanted && consider(resource) && !has_choice_of_speeds) break;
  if (chosen < 0) return {0, until};
  if (best.length > 0) holder.resource = chosen;
  if (is_paced(chosen)) paced_.push_back(chosen);
  // Had the task begun in this stint, it could have taken another holder.
  if (!may_change && !may_split_) best.later = time_;
  return best_rank.first ? best : Stretch{until - time_};
}

// What the shares and the lengths of pieces allow a task that may be split.
WorkLayout::Stretch WorkLayout::within_piece(Value until) {
  const auto& [least, most, in_units, slots] = *structure_.tasks[task_].split;
  const bool goes_on = !pieces.empty() && pieces.back().end == time_;
  const Value so_far = goes_on ? time_ - pieces.back().start : 0;
  if (so_far >= most) return {0, time_ + 1};
  double left = left_;
  const Value rest = time_for(left, kMaxValue), spare = std::max(1, count(slots) - count(pieces));
  const Value shortest = goes_on ? 1 : std::max(std::min(least, rest), in_units ? 1 : rest / spare);
  Value first = breaks_ ? WorkingTime(*breaks_).first_fit(time_, shortest) : time_;
  Value length = std::min(until - time_, most - so_far);
  for (const Hold& hold : way_->shares) {
    const Profile& profile = capacities_.profiles[hold.resource];
    first = std::max(first, profile.next_start(time_, time_ + shortest, hold.amount));
    length = profile.length_from(time_, length, hold.amount);
    effort += 6;
  }
  if (first > time_) return {0, std::min(first, analysis_.model.horizon)};
  if (!goes_on && within_quotas({time_, time_}, least).length < std::min(least, until - time_))
    return {0, until};
  // What is left has to be enough for a piece of its own.
  const bool stops =
      time_ + length < until || (breaks_ && WorkingTime(*breaks_).first_fit(until, 1) > until);
  if (stops && length < rest && rest - length < least) length = rest - least;
  return length > 0 ? Stretch{length} : Stretch{0, until};
}

void WorkLayout::book(Value end) {
  const int first = count(stints);
  for (Holder& holder : holders_) {
    const auto& shifts = capacities_.shifts_of(way_->working->turn_lines[holder.line].team);
    holder.shift =
        static_cast<int>(std::ranges::upper_bound(shifts, time_, {}, &Capacities::Shift::start) -
                         shifts.begin() - 1);
    stints.push_back({time_, end, holder.line, holder.resource, count(stints) == first});
  }
  if (holders_.empty() && way_->working->cuts[way_->mode]) stints.push_back({time_, end});
  for (const Stint& stint : std::span(stints).subspan(first))
    placed_.for_quotas(*way_, stint, [&](int quota, Value amount) {
      uses_.push_back({quota, placed_.room_at(quota, time_).period, amount * (end - time_)});
    });
  if (pieces.empty() || pieces.back().end < time_) pieces.push_back({time_, end});
  pieces.back().end = end;
  time_for(left_, end);
  time_ = end;
  effort += 6;
}

bool WorkLayout::has_valid_pieces() const {
  const schedule::Split& split = *structure_.tasks[task_].split;
  const auto is_too_short = [&](const schedule::Part& x) { return x.end - x.start < split.least; };
  return count(pieces) <= count(split.pieces) && std::ranges::none_of(pieces, is_too_short);
}

} // namespace csl::local
