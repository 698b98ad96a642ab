#include "schedule/candidate.hpp"

namespace csl::schedule {
namespace {

class PinLister {
public:
  PinLister(const Model& model, const Expressions& expressions, const Values& decisions,
            const Values& times)
      : model_(model), expressions_(expressions), decisions_(decisions), times_(times) {}

  std::vector<Candidate::Pin> pins;

  const TaskMode* mode_of(int task) const {
    const Value mode = decisions_[model_.decision(task, kMode)];
    return mode == model_.absent(task) ? nullptr : &model_.structure.tasks[task].modes[mode];
  }

  // The publisher cannot tell how many turns of an `out of` line count.
  void pin_turns(int task) {
    for (int i = 0; const Demand& demand : mode_of(task)->demands)
      if (const Lit picked = pick_of(task, i++).picked;
          demand.turn > 0 && expressions_.of(demand.amount) > 0)
        pins.push_back({{picked.subject(), 0}, picked.bound()});
  }

  void pin_parts(int task, std::span<const Part> parts) {
    const std::optional<Split>& split = model_.structure.tasks[task].split;
    int slot = 0;
    const auto pin_piece = [&](Value start, Value end) {
      for (; start < end && slot < count(split->pieces); ++slot) {
        pins.push_back({split->pieces[slot].start, start});
        pins.push_back({split->pieces[slot].end, start = split->in_units ? start + 1 : end});
      }
    };
    if (split && !model_.tasks[task].may_be_split)
      pin_piece(times_[start_of(task)], times_[end_of(task)]);
    for (const auto [start, end, machine] : parts) {
      if (machine < 0) {
        pin_piece(start, end);
        continue;
      }
      for (const auto& [resource, view] : model_.structure.tasks[leader(task, machine)].changeovers)
        if (resource == machine) pins.push_back({view, start});
    }
  }

  void pin_refills() {
    struct Event {
      Value time;
      const Flow* flow;
    };
    std::vector<Event> events;
    for (int task = 0; task < model_.size; ++task)
      if (const TaskMode* mode = mode_of(task))
        for (const Flow& flow : mode->flows)
          if (model_.structure.stocks[flow.stock].is_refilled && expressions_.of(flow.amount) > 0)
            events.push_back({times_[flow.produces ? end_of(task) : start_of(task)], &flow});
    std::ranges::sort(events, {}, [](Event x) { return std::pair(x.time, !x.flow->produces); });
    Values missing;
    for (const Stock& stock : model_.structure.stocks)
      missing.push_back(stock.is_refilled ? expressions_.whole(*stock.above) : 0);
    for (const auto [time, flow] : events) {
      if (flow->produces)
        pins.push_back({flow->refill, std::exchange(missing[flow->stock], 0)});
      else
        missing[flow->stock] += expressions_.of(flow->amount);
    }
  }

private:
  const Pick& pick_of(int task, int demand) const {
    const std::vector<Pick>& options = mode_of(task)->demands[demand].options;
    return options[decisions_[model_.decision(task, kPicks + demand)] % options.size()];
  }

  // Of those that start together, the program gives the changeover to the first by number.
  int leader(int task, int machine) const {
    if (model_.structure.resources[machine].sharing == Sharing::kNone) return task;
    for (const int other : model_.users[machine]) {
      if (!mode_of(other) || times_[start_of(other)] != times_[start_of(task)] ||
          times_[start_of(other)] == times_[end_of(other)])
        continue;
      for (int i = 0; const Demand& demand : mode_of(other)->demands)
        if (pick_of(other, i++).resource == machine && expressions_.of(demand.amount) > 0)
          return other;
    }
    return task;
  }

  const Model& model_;
  const Expressions& expressions_;
  const Values& decisions_;
  const Values& times_;
};

} // namespace

Candidate candidate_of(const Model& model, const Values& solution) {
  Candidate result{model.plan_of(solution), {}, {}};
  for (const Task& task : model.structure.tasks) {
    result.times.insert(result.times.end(), {task.start.in(solution), task.end.in(solution)});
    if (model.has_working_rules) result.turns.emplace_back();
    if (!task.working) continue;
    for (const auto& [start, end, picks] : task.working->stints)
      for (int line = 0; line < count(picks); ++line)
        for (int member = 0; member < count(picks[line]); ++member)
          if (picks[line][member].in(solution))
            result.turns.back().push_back(
                {model.structure.teams[task.working->turn_lines[line].team][member],
                 start.in(solution), end.in(solution)});
  }
  return result;
}

std::vector<Candidate::Pin> pins_for(const Model& model, const Expressions& expressions,
                                     const Values& decisions, const Values& times,
                                     const std::function<std::span<const Part>(int)>& parts) {
  PinLister lister(model, expressions, decisions, times);
  for (int task = 0; task < model.size && model.has_extras(); ++task)
    if (lister.mode_of(task)) lister.pin_parts(task, parts(task)), lister.pin_turns(task);
  if (std::ranges::any_of(model.structure.stocks, &Stock::is_refilled)) lister.pin_refills();
  return std::move(lister.pins);
}

} // namespace csl::schedule
