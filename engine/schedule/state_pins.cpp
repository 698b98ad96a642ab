// What a state decides beyond its choices, starts and ends, in terms of the program's variables.
#include "schedule/state.hpp"

namespace csl::schedule {

std::vector<Candidate::Pin> State::pins() const {
  std::vector<Candidate::Pin> pins;
  for (int task = 0; task < model.size && model.has_extras(); ++task) {
    if (!assignment[task].is_present) continue;
    pin_parts(task, pins);
    // The publisher cannot tell how many turns of an `out of` line count.
    const std::vector<Demand>& demands =
        model.structure.tasks[task].modes[assignment.mode(task)].demands;
    for (int i = 0; i < count(demands); ++i) {
      const auto& [amount, turn, options] = demands[i];
      if (turn == 0 || expressions.of(amount) == 0) continue;
      const Lit picked =
          options[assignment.decisions()[model.decision(task, kPicks + i)] % options.size()].picked;
      pins.push_back({{picked.subject(), 0}, picked.bound()});
    }
  }
  if (std::ranges::any_of(model.structure.stocks, &Stock::is_refilled)) pin_refills(pins);
  return pins;
}

void State::pin_parts(int task, std::vector<Candidate::Pin>& pins) const {
  const std::optional<Split>& split = model.structure.tasks[task].split;
  int slot = 0;
  const auto pin_piece = [&](Value start, Value end) {
    for (; start < end && slot < count(split->pieces); ++slot) {
      pins.push_back({split->pieces[slot].start, start});
      pins.push_back({split->pieces[slot].end, start = split->in_units ? start + 1 : end});
    }
  };
  if (split && !model.tasks[task].may_be_split) pin_piece(timing.start(task), timing.end(task));
  for (const auto [start, end, machine] : timing.parts(task)) {
    if (machine < 0) {
      pin_piece(start, end);
      continue;
    }
    // Of those that start together, the program gives the changeover to the first by number.
    const Link* link = &*std::ranges::find(sequence.links_of(task), machine, &Link::machine);
    int leader = task;
    for (; link->task < model.size && timing.start(link->task) == timing.start(task);
         link = &sequence.link(link->next))
      leader = std::min(leader, link->task);
    for (const auto& [resource, view] : model.structure.tasks[leader].changeovers)
      if (resource == machine) pins.push_back({view, start});
  }
}

void State::pin_refills(std::vector<Candidate::Pin>& pins) const {
  struct Event {
    Value time;
    const Flow* flow;
  };
  std::vector<Event> events;
  for (int task = 0; task < model.size; ++task)
    if (assignment[task].is_present)
      for (const Flow& flow : model.structure.tasks[task].modes[assignment.mode(task)].flows)
        if (model.structure.stocks[flow.stock].is_refilled && expressions.of(flow.amount) > 0)
          events.push_back({flow.produces ? timing.end(task) : timing.start(task), &flow});
  std::ranges::sort(events, {}, [](Event x) { return std::pair(x.time, !x.flow->produces); });
  Values missing;
  for (const Stock& stock : model.structure.stocks)
    missing.push_back(stock.is_refilled ? expressions.whole(*stock.above) : 0);
  for (const auto [time, flow] : events) {
    if (flow->produces)
      pins.push_back({flow->refill, std::exchange(missing[flow->stock], 0)});
    else
      missing[flow->stock] += expressions.of(flow->amount);
  }
}

} // namespace csl::schedule
