#include "schedule/dispatching.hpp"

#include <algorithm>
#include <queue>

#include "propagators/working_time.hpp"
#include "schedule/timeline.hpp"

namespace csl::schedule {
namespace {

// Of a longer queue, a machine looks at only so many tasks.
constexpr int kMostCompared = 2000;

struct Urgency {
  double latest; // start at which it adds no cost
  double weight = 1; // of that cost
  double work = 0; // from its start to that cost
};

std::vector<Urgency> urgencies_of(const Model& model) {
  const Precedences& arcs = model.precedences;
  double slopes = model.structure.finish_weight;
  for (const Hinge& hinge : model.structure.hinges) slopes = std::max(slopes, hinge.slope);
  // A finish falls due when the work could be done if it were spread evenly.
  const double finish = model.typical_length * model.size / std::max(1, count(model.resources));
  std::vector<Urgency> urgencies(model.size);
  for (auto task = arcs.order.rbegin(); task != arcs.order.rend(); ++task) {
    const TaskFacts& facts = model.tasks[*task];
    const auto length = static_cast<double>(facts.shortest);
    Urgency& own = urgencies[*task] = {static_cast<double>(facts.latest_start), 1e-3, length};
    // A deadline before the horizon is a rule, and outweighs any cost.
    if (facts.deadline < model.horizon) own.weight = 100 * std::max(1.0, slopes);
    const auto take = [&](Urgency x) {
      if (x.latest < own.latest) own = x;
    };
    if (const auto margin = model.structure.tasks[*task].margin)
      take({finish - static_cast<double>(*margin) - length, model.structure.finish_weight, length});
    for (const Hinge& hinge : model.hinges[*task])
      if (const double weight = hinge.slope + hinge.jump / model.typical_length;
          hinge.direction > 0 && weight > 0)
        take({hinge.at - (is_end(hinge.point) ? length : 0), weight, length});
    for (const Arc& arc : arcs.out_of[*task]) {
      const Urgency& next = urgencies[task_of(arc.to)];
      const double gap = static_cast<double>(arc.lag) + (is_end(arc.origin) ? length : 0);
      take({next.latest - gap, next.weight, next.work + gap});
    }
  }
  return urgencies;
}

class Dispatcher {
public:
  Dispatcher(const Model& model, const Expressions& expressions, DispatchRule rule)
      : model_(model), expressions_(expressions), rule_(rule), urgencies_(urgencies_of(model)),
        decisions_(model.first_decisions()), machines_(model.resources.size()),
        entries_(model.size), keys_(model.size), cycle_keys_(model.size, 1e300) {
    for (int limit = 0; limit < count(model.is_timed); limit += 2)
      levels_.push_back(room_at(limit, model.structure, expressions));
    for (int task = 0; task < model.size; ++task) {
      double& key = cycle_keys_[model.precedences.cycle_of[task]];
      key = std::min(key, urgencies_[task].latest);
      entries_[task].ready = model.tasks[task].release;
      entries_[task].unplaced = count(model.precedences.into[task]);
    }
    // A cycle waits for all that lead into it, so that nothing comes between its tasks.
    std::vector<Arc> arcs =
        rule.kind == DispatchRule::kCycleByCycle ? model.structure.arcs : std::vector<Arc>();
    const auto cycle_at = [&](Point point) { return model.precedences.cycle_of[task_of(point)]; };
    std::ranges::sort(arcs, {}, [&](const Arc& arc) { return cycle_at(arc.origin); });
    for (const Arc& arc : arcs)
      cycle_keys_[cycle_at(arc.to)] =
          std::max(cycle_keys_[cycle_at(arc.to)], cycle_keys_[cycle_at(arc.origin)]);
    for (int task = 0; task < model.size; ++task)
      if (entries_[task].unplaced == 0 && !hold_back(task)) announce(task);
  }

  Plan run() {
    work_off_events();
    for (int task = 0; task < model_.size; ++task)
      if (entries_[task].is_spare) announce(task);
    spares_.clear();
    work_off_events();
    return {model_.precedences.list_by(keys_), std::move(decisions_)};
  }

  std::int64_t ticks = 0;

private:
  void work_off_events() {
    while (!events_.empty() || !parked_.empty()) {
      if (events_.empty()) {
        const int task = parked_.back();
        parked_.pop_back();
        arrive(task);
        continue;
      }
      const Event event = events_.top();
      events_.pop();
      if (event.is_machine)
        serve(event.subject, event.time);
      else if (lacks_stock(event.subject))
        parked_.push_back(event.subject);
      else
        arrive(event.subject);
    }
  }

  // Tasks arrive before a machine chooses at the same time.
  struct Event {
    double time;
    bool is_machine;
    double rank;
    int subject;
    auto operator<=>(const Event&) const = default;
  };
  struct Entry {
    Value ready = 0, work = 0;
    int unplaced = 0;
    bool is_spare = false; // a refill that waits until it is needed
  };
  struct Waiter {
    int task, row;
    double latest, merit, length;
  };
  struct Machine {
    std::vector<Waiter> queue;
    Value free = 0, committed = 0;
    int row = 0;
    bool is_due = false;
  };

  bool has_queues() const { return rule_.kind <= DispatchRule::kApparentCost; }
  Value& choice(int task, int which) { return decisions_[model_.decision(task, which)]; }
  const TaskMode* mode_of(int task) {
    const Value mode = choice(task, kMode);
    return mode == model_.absent(task) ? nullptr : &model_.structure.tasks[task].modes[mode];
  }
  int row_on(int machine, int task) const {
    return model_.setup_row(machine, expressions_.of(model_.structure.tasks[task].family));
  }
  Value setup_for(int machine, int row) const {
    return model_.structure.resources[machine].setup(machines_[machine].row, row);
  }
  bool is_refilled(const Flow& flow) const {
    return model_.structure.stocks[flow.stock].is_refilled;
  }

  bool hold_back(int task) {
    if (!model_.precedences.out_of[task].empty()) return false;
    for (const int mode : model_.tasks[task].choices)
      if (mode != model_.absent(task))
        for (const Flow& flow : model_.structure.tasks[task].modes[mode].flows)
          if (flow.produces && is_refilled(flow))
            spares_[flow.stock].push_back({task, mode}), entries_[task].is_spare = true;
    return entries_[task].is_spare;
  }

  void refill(int stock) {
    for (auto& spares = spares_[stock]; !spares.empty(); spares.pop_back()) {
      const auto [task, mode] = spares.back();
      if (!std::exchange(entries_[task].is_spare, false)) continue;
      choice(task, kMode) = mode;
      try_mode(task, *mode_of(task), true);
      entries_[task].work =
          std::max(model_.tasks[task].shortest, expressions_.of(mode_of(task)->least));
      return place(task);
    }
  }

  void announce(int task) {
    const int cycle = model_.precedences.cycle_of[task];
    if (rule_.kind == DispatchRule::kCycleByCycle)
      events_.push({cycle_keys_[cycle], false,
                    cycle + 0.1 * urgencies_[task].latest / static_cast<double>(1 + model_.horizon),
                    task});
    else
      events_.push(
          {has_queues() ? static_cast<double>(entries_[task].ready) : 0, false,
           urgencies_[task].latest + (rule_.kind == DispatchRule::kEarliestDue
                                          ? static_cast<double>(model_.tasks[task].shortest)
                                          : 0),
           task});
  }

  bool lacks_stock(int task) {
    const TaskMode* mode = mode_of(task);
    return mode && std::ranges::any_of(mode->flows, [&](const Flow& x) {
             return !x.produces && model_.is_timed[2 * x.stock] && !is_refilled(x) &&
                    expressions_.of(x.amount) > levels_[x.stock];
           });
  }

  // The score of a mode, whose picks go into the decisions if `keeps`.
  double try_mode(int task, const TaskMode& mode, bool keeps) {
    const auto work = static_cast<double>(expressions_.of(mode.least));
    double start = static_cast<double>(entries_[task].ready), price = 0;
    for (int i = 0; i < count(mode.demands); ++i) {
      const auto& [quantity, turn, options] = mode.demands[i];
      const auto amount = static_cast<double>(expressions_.of(quantity));
      if (amount == 0) continue;
      const auto free_at = [&](Pick x) {
        const auto peak = static_cast<double>(model_.resources[x.resource].peak);
        const Machine& machine = machines_[x.resource];
        const bool is_taken = std::ranges::find(taken_, x.resource) != taken_.end();
        return amount > peak || (is_taken && (peak == 1 || mode.demands[i].turn > 0))
                   ? 1e18
                   : static_cast<double>(std::max(machine.committed, machine.free)) /
                         (model_.resources[x.resource].is_machine ? 1 : peak);
      };
      const auto best = std::ranges::min_element(options, {}, free_at);
      if (model_.resources[best->resource].is_machine)
        start = std::max(start, free_at(*best));
      else
        price += work * amount / static_cast<double>(model_.resources[best->resource].peak);
      taken_.push_back(best->resource);
      if (keeps) choice(task, kPicks + i) = best - options.begin();
      ticks += 2 * count(options);
    }
    taken_.clear();
    for (const auto& [stock, amount, produces, added] : mode.flows)
      if (!produces && !model_.structure.stocks[stock].is_refilled)
        price += rule_.thrift * model_.typical_length * model_.size *
                 static_cast<double>(expressions_.of(amount)) /
                 std::max(1.0, expressions_[model_.structure.stocks[stock].below]);
    return start + (1 + rule_.haste) * work + price;
  }

  void arrive(int task) {
    if (!mode_of(task)) return place(task);
    const std::vector<TaskMode>& modes = model_.structure.tasks[task].modes;
    choice(task, kMode) = std::ranges::min(model_.tasks[task].choices, {},
                                           [&](int x) { return try_mode(task, modes[x], false); });
    const TaskMode& mode = *mode_of(task);
    try_mode(task, mode, true);
    Entry& entry = entries_[task];
    entry.work = std::max(model_.tasks[task].shortest, expressions_.of(mode.least));
    int busiest = -1;
    for_each_resource(task, [&](int resource, Value amount) {
      Machine& machine = machines_[resource];
      if (!model_.resources[resource].is_machine) {
        machine.committed +=
            std::min(kMaxValue / model_.size, entry.work) * std::min<Value>(amount, 1 << 20);
        return;
      }
      machine.committed = std::max({machine.committed, machine.free, entry.ready}) + entry.work;
      if (busiest < 0 || machine.committed > machines_[busiest].committed) busiest = resource;
    });
    for (const Flow& flow : mode.flows)
      levels_[flow.stock] -= flow.produces || is_refilled(flow) ? 0 : expressions_.of(flow.amount);
    if (busiest < 0 || !has_queues()) return place(task);
    Machine& machine = machines_[busiest];
    const auto [latest, weight, work] = urgencies_[task];
    const double length = 1 + 0.5 * (static_cast<double>(entry.work) + work);
    machine.queue.push_back(
        {task, row_on(busiest, task), latest, std::log(weight / length), length});
    if (!std::exchange(machine.is_due, true))
      events_.push({static_cast<double>(std::max(machine.free, entry.ready)), true, 0, busiest});
  }

  template <class Visit> void for_each_resource(int task, Visit visit) {
    const std::vector<Demand>& demands = mode_of(task)->demands;
    for (int i = 0; i < count(demands) && entries_[task].work > 0; ++i)
      if (const Value amount = expressions_.of(demands[i].amount))
        visit(demands[i].options[choice(task, kPicks + i)].resource, amount);
  }

  void serve(int number, double now) {
    Machine& machine = machines_[number];
    machine.is_due = !machine.queue.empty();
    if (!machine.is_due) return;
    const double typical = model_.typical_length;
    const auto priority = [&](const Waiter& x) {
      const double setup = rule_.setup_aversion * static_cast<double>(setup_for(number, x.row));
      if (rule_.kind == DispatchRule::kLeastSlack) return -x.latest - setup;
      return x.merit - (std::max(0.0, x.latest - now) / rule_.look_ahead + setup) / typical;
    };
    const int compared = std::min(kMostCompared, count(machine.queue));
    int best = 0;
    double highest = -1e300;
    for (int i = 0; i < compared; ++i)
      if (const double x = priority(machine.queue[i]); x > highest) highest = x, best = i;
    ticks += compared / 3;
    const int task = machine.queue[best].task;
    machine.queue.erase(machine.queue.begin() + best);
    place(task);
    if (model_.structure.resources[number].sharing != Sharing::kNone) fill_batch(number, task);
    events_.push({static_cast<double>(machine.free), true, 0, number});
  }

  // Those that wait, and can run just as the task does, go with it.
  void fill_batch(int number, int leader) {
    Machine& machine = machines_[number];
    const Value work = entries_[leader].work, end = machine.free;
    const auto load_of = [&](int task) {
      Value load = 0;
      for_each_resource(
          task, [&](int resource, Value amount) { load += resource == number ? amount : 0; });
      return load;
    };
    const bool is_batch = model_.structure.resources[number].sharing == Sharing::kBatches;
    Value room = model_.resources[number].peak - load_of(leader);
    ticks += count(machine.queue);
    std::erase_if(machine.queue, [&](const Waiter& x) {
      if (x.row != machine.row || entries_[x.task].work > work || load_of(x.task) > room ||
          (is_batch && expressions_.of(mode_of(x.task)->most) < work))
        return false;
      room -= load_of(x.task);
      keys_[x.task] = placed_++;
      pass_on(x.task, end - work, end);
      return true;
    });
  }

  void draw_refilled_stocks(const TaskMode& mode) {
    for (const Flow& flow : mode.flows) {
      if (flow.produces || !is_refilled(flow)) continue;
      if (levels_[flow.stock] < expressions_.of(flow.amount)) refill(flow.stock);
      levels_[flow.stock] -= expressions_.of(flow.amount);
    }
  }

  void place(int task) {
    if (mode_of(task)) draw_refilled_stocks(*mode_of(task));
    keys_[task] = placed_++;
    Value start = entries_[task].ready, end = start;
    if (mode_of(task)) {
      int calendar = -1;
      for_each_resource(task, [&](int resource, Value) {
        calendar = std::max(calendar, model_.resources[resource].calendar);
        if (model_.resources[resource].is_machine)
          start = std::max(start,
                           machines_[resource].free + setup_for(resource, row_on(resource, task)));
      });
      end = end_from(start, task, calendar);
      for_each_resource(task, [&](int resource, Value) {
        if (!model_.resources[resource].is_machine) return;
        Machine& machine = machines_[resource];
        machine.committed += std::max<Value>(0, end - std::max(machine.free, entries_[task].ready) -
                                                    entries_[task].work);
        machine.free = end;
        machine.row = row_on(resource, task);
      });
    }
    pass_on(task, start, end);
  }

  void pass_on(int task, Value start, Value end) {
    if (const TaskMode* mode = mode_of(task))
      for (const Flow& flow : mode->flows)
        if (flow.produces) restock(flow.stock, expressions_.of(flow.amount), end);
    for (const Arc& arc : model_.precedences.out_of[task]) {
      Entry& next = entries_[task_of(arc.to)];
      if (mode_of(task))
        next.ready = std::max(next.ready, (is_end(arc.origin) ? end : start) + arc.lag);
      if (--next.unplaced == 0) announce(task_of(arc.to));
    }
    ticks += 60;
  }

  Value end_from(Value start, int task, int calendar) const {
    const Value work = entries_[task].work;
    if (calendar < 0) return start + work;
    const WorkingTime clock(model_.calendar(calendar));
    return model_.structure.tasks[task].pauses ? clock.end_of(clock.worked_by(start) + work)
                                               : clock.first_fit(start, work) + work;
  }

  void restock(int stock, Value amount, Value time) {
    const bool is_refill = model_.structure.stocks[stock].is_refilled && amount > 0;
    levels_[stock] =
        is_refill ? full_room(stock, model_.structure, expressions_) : levels_[stock] + amount;
    ticks += count(parked_);
    std::erase_if(parked_, [&](int task) {
      if (lacks_stock(task)) return false;
      entries_[task].ready = std::max(entries_[task].ready, time);
      announce(task);
      return true;
    });
  }

  const Model& model_;
  const Expressions& expressions_;
  const DispatchRule rule_;
  const std::vector<Urgency> urgencies_;
  Values decisions_, levels_;
  std::vector<Machine> machines_;
  std::vector<Entry> entries_;
  std::vector<double> keys_, cycle_keys_;
  std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
  std::vector<int> parked_, taken_;
  std::map<int, std::vector<std::pair<int, int>>> spares_; // by stock: each task with its mode
  int placed_ = 0;
};

} // namespace

std::vector<DispatchRule> rules_for(const Model& model) {
  using enum DispatchRule::Kind;
  std::vector<DispatchRule> rules;
  rules.reserve(16); // or GCC 12 wrongly warns that an insertion overflows
  if (model.has_splits()) rules.push_back({kEarliestDue});
  if (!model.precedences.loose.empty()) rules.push_back({kCycleByCycle});
  if (!model.structure.hinges.empty())
    rules.insert(rules.end(), {{kApparentCost, 4, 4},
                               {kApparentCost, 16, 4},
                               {kApparentCost, 1, 2},
                               {kApparentCost, 4, 12},
                               {kApparentCost, 64, 8},
                               {kApparentCost, 16, 12, 10, 8},
                               {kApparentCost, 256, 4},
                               {kApparentCost, 2, 30}});
  rules.insert(rules.end(),
               {{kLeastSlack}, {kSerial}, {kLeastSlack, 2, 20, 1, 8}, {kSerial, 2, 2, 1, 0}});
  return rules;
}

Plan dispatch(const Model& model, const Expressions& expressions, DispatchRule rule,
              std::int64_t& effort) {
  Dispatcher dispatcher(model, expressions, rule);
  Plan plan = dispatcher.run();
  effort += 1 + dispatcher.ticks / 20;
  return plan;
}

} // namespace csl::schedule
