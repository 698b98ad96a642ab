#include "schedule/model.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <set>

namespace csl::schedule {
namespace {

// The peak of a capacity that depends on a decision.
constexpr Value kAnyCapacity = Value{1} << 60;

std::vector<TaskFacts> bounds_of(const Structure& structure, const Problem& problem) {
  std::vector<TaskFacts> facts;
  for (const Task& task : structure.tasks)
    facts.push_back({problem.least(task.start),
                     problem.most(task.start),
                     problem.least(task.end),
                     problem.most(task.end),
                     problem.least(task.work),
                     problem.most(task.work),
                     0,
                     0,
                     {}});
  return facts;
}

Values shortest_of(const std::vector<TaskFacts>& tasks) {
  Values shortest;
  for (const TaskFacts& task : tasks) shortest.push_back(task.shortest);
  return shortest;
}

// A jump in cost counts as a slope over so many typical lengths.
constexpr double kJumpReach = 3;

} // namespace

Breaks merged_breaks(std::vector<std::pair<Value, Value>> spans) {
  std::ranges::sort(spans);
  Breaks breaks;
  for (const auto& [start, end] : spans) {
    if (breaks.empty())
      breaks.push_back({start, end, 0});
    else if (Break& last = breaks.back(); start <= last.end)
      last.end = std::max(last.end, end);
    else
      breaks.push_back({start, end, last.earlier_total + last.end - last.start});
  }
  return breaks;
}

Model::Model(const Structure& given, const Problem& program)
    : structure(given), problem(program), size(count(given.tasks)),
      tasks(bounds_of(given, program)), precedences(given, shortest_of(tasks)),
      resources(given.resources.size()) {
  double total = 0;
  for (const TaskFacts& task : tasks) {
    horizon = std::max(horizon, task.deadline);
    total += static_cast<double>(task.shortest);
  }
  typical_length = std::max(1.0, total / std::max(1, size));
  std::vector<std::vector<Hinge>> by_task(size);
  for (const Hinge& hinge : structure.hinges) by_task[task_of(hinge.point)].push_back(hinge);
  hinges = Rows(by_task);
  double slopes = 0;
  for (const Hinge& hinge : structure.hinges)
    slopes += std::abs(hinge.slope) + std::abs(hinge.jump) / typical_length / kJumpReach;
  has_jumps = std::ranges::any_of(structure.hinges, [](const Hinge& x) { return x.jump > 0; });
  if (slopes > 0 || structure.finish_weight > 0)
    unit_cost = structure.finish_weight + slopes / std::max(1, count(structure.hinges));
  find_splits();
  read_working_rules();
  lay_out_resources();
  read_calendars();
  read_changeover_work();
  list_choices();
  find_timed_limits();
  find_finishers();
  find_deadlines();
  find_irregular_tasks();
}

// A task takes one place in a sequence, so it stays whole where an order matters.
void Model::find_splits() {
  const auto is_ordered = [&](Pick x) { return structure.resources[x.resource].tables != nullptr; };
  for (int task = 0; task < size; ++task) {
    bool& may_be_split = tasks[task].may_be_split =
        structure.tasks[task].split && structure.bundles.empty();
    for (const TaskMode& mode : structure.tasks[task].modes)
      for (const Demand& demand : mode.demands)
        may_be_split &= std::ranges::none_of(demand.options, is_ordered);
    is_intricate_ |= may_be_split;
    has_extras_ |= structure.tasks[task].split.has_value();
  }
}

void Model::read_working_rules() {
  std::vector<std::vector<WorkingArc>> into(size), out_of(size);
  for (const WorkingArc& arc : structure.working_arcs)
    into[task_of(arc.to)].push_back(arc), out_of[task_of(arc.origin)].push_back(arc);
  working_into = Rows(into), working_out_of = Rows(out_of);
  has_working_rules =
      !structure.working_arcs.empty() ||
      std::ranges::any_of(structure.tasks, [](const Task& x) { return !!x.working; });
}

void Model::lay_out_resources() {
  Values needed(resources.size());
  std::vector<bool> takes_parts(resources.size());
  std::vector<std::vector<int>> lists(resources.size());
  for (int task = 0; task < size; ++task)
    for (const TaskMode& mode : structure.tasks[task].modes)
      for (const auto& [amount, turn, options] : mode.demands)
        for (const auto& [resource, picked] : options) {
          Value& total = needed[resource];
          total = std::min(kAnyCapacity, total + (amount.is_constant() ? amount.code : kMaxValue));
          ++resources[resource].users;
          has_extras_ |= turn > 0;
          if (lists[resource].empty() || lists[resource].back() != task)
            lists[resource].push_back(task);
          if (tasks[task].may_be_split) takes_parts[resource] = true;
          tasks[task].may_be_batched |= structure.resources[resource].sharing == Sharing::kBatches;
        }
  for (int task = 0; task < size; ++task)
    if (const Working* working = structure.tasks[task].working.get())
      for (const auto& [modes, team, amount] : working->turn_lines)
        for (const int member : structure.teams[team]) {
          needed[member] = std::min(kAnyCapacity, needed[member] + amount);
          ++resources[member].users;
          lists[member].push_back(task);
          takes_parts[member] = resources[member].takes_turns = true;
        }
  for (std::vector<int>& list : lists)
    if (has_working_rules) {
      std::ranges::sort(list);
      list.erase(std::ranges::unique(list).begin(), list.end());
    }
  users = Rows(lists);
  for (const Resource& resource : structure.resources) {
    is_intricate_ |= resource.is_work || resource.sharing != Sharing::kNone;
    for (const Helper helper : resource.helpers)
      takes_parts[helper.resource] = resources[helper.resource].is_helper = true,
      needed[helper.resource] = kAnyCapacity + 1;
  }
  int used_bits = 64;
  for (int number = 0; number < count(resources); ++number) {
    ResourceUse& use = resources[number];
    Value lowest = kAnyCapacity;
    for (const auto& [start, capacity] : structure.resources[number].periods) {
      use.peak = std::max(use.peak, capacity.is_constant() ? capacity.code : kAnyCapacity);
      if (capacity.code != 0) lowest = std::min(lowest, std::max<Value>(0, capacity.code));
    }
    const Resource& given = structure.resources[number];
    use.is_machine = given.tables || (use.peak <= 1 && !takes_parts[number]);
    const bool is_kept_apart =
        use.is_machine && !takes_parts[number] && given.sharing == Sharing::kNone;
    if (is_kept_apart || needed[number] <= lowest) continue;
    const int bits = std::bit_width(static_cast<Word>(use.peak)) + 1;
    if (used_bits + bits > 64) guards.push_back(0), used_bits = 0;
    use.profile = count(guards) - 1;
    use.shift = used_bits;
    used_bits += bits;
    guards.back() |= Word{1} << (used_bits - 1);
  }
}

void Model::read_calendars() {
  std::map<std::vector<std::pair<Value, Value>>, int> numbers;
  for (int number = 0; number < count(resources); ++number) {
    const std::vector<Period>& periods = structure.resources[number].periods;
    std::vector<std::pair<Value, Value>> spans;
    for (int i = 0; i < count(periods) && periods[i].start < horizon; ++i)
      if (periods[i].capacity.code == 0)
        spans.emplace_back(periods[i].start, i + 1 < count(periods)
                                                 ? std::min(periods[i + 1].start, horizon)
                                                 : horizon);
    if (spans.empty()) continue;
    const auto [known, is_new] = numbers.emplace(spans, count(calendars_));
    if (is_new) calendars_.push_back(merged_breaks(spans));
    resources[number].calendar = known->second;
  }
}

void Model::add_claim(int resource, Value amount, std::vector<Claim>& claims) const {
  const ResourceUse& use = resources[resource];
  auto claim = std::ranges::find(claims, use.profile, &Claim::profile);
  if (claim == claims.end()) claim = claims.insert(claim, {use.profile, 0});
  claim->amounts += static_cast<Word>(amount) << use.shift;
}

void Model::read_changeover_work() {
  for (int number = 0; number < count(resources); ++number) {
    if (!structure.resources[number].is_work) continue;
    ResourceUse& use = resources[number];
    std::set<int> calendars{use.calendar};
    for (const auto [helper, amount] : structure.resources[number].helpers) {
      calendars.insert(resources[helper].calendar);
      if (amount > resources[helper].peak)
        use.lacks_helpers = true;
      else
        add_claim(helper, amount, use.work_claims);
    }
    if (use.is_helper && use.peak > 0) add_claim(number, 1, use.work_claims);
    calendars.erase(-1);
    if (!calendars.empty()) use.work_breaks = breaks_of({calendars.begin(), calendars.end()});
  }
}

void Model::list_choices() {
  for (int number = 0; number < size; ++number) {
    const Task& task = structure.tasks[number];
    TaskFacts& facts = tasks[number];
    int picks = 0;
    for (int position = 0; position < count(task.modes); ++position) {
      const TaskMode& mode = task.modes[position];
      picks = std::max(picks, count(mode.demands));
      int machines = 0;
      bool fits = !problem.is_true(~mode.chosen) && !problem.is_true(~task.present);
      for (const auto& [amount, turn, options] : mode.demands) {
        const auto is_machine = [&](Pick x) { return resources[x.resource].is_machine; };
        const auto has_room = [&](Pick x) { return amount.code <= resources[x.resource].peak; };
        machines += std::ranges::any_of(options, is_machine);
        facts.has_picks |= options.size() > 1;
        fits &= mode.least.code <= 0 || std::ranges::any_of(options, has_room);
      }
      facts.most_machines = std::max(facts.most_machines, machines);
      if (fits) facts.choices.push_back(position);
    }
    std::ranges::stable_sort(facts.choices, {}, [&](int x) { return task.modes[x].least.code; });
    // With no choice left there is no solution, which the complete search will show.
    facts.may_be_absent = !problem.is_true(task.present) || facts.choices.empty();
    if (facts.may_be_absent) facts.choices.push_back(absent(number));
    facts.first_decision = first_variable;
    first_variable += kPicks + picks;
  }
}

void Model::find_timed_limits() {
  std::vector<bool> moves(2 * structure.stocks.size());
  for (const Task& task : structure.tasks)
    for (const TaskMode& mode : task.modes)
      for (const Flow& flow : mode.flows)
        if (flow.amount.code != 0) moves[2 * flow.stock + flow.produces] = true;
  for (int stock = 0; stock < count(structure.stocks); ++stock) {
    const bool moves_both_ways = moves[2 * stock] && moves[2 * stock + 1];
    is_timed.push_back(moves_both_ways);
    const auto& [below, above, is_refilled] = structure.stocks[stock];
    is_timed.push_back(moves_both_ways && above && !is_refilled);
    has_timed_stocks_ |= moves_both_ways;
  }
}

void Model::find_finishers() {
  for (int task = 0; task < size; ++task) {
    const std::optional<Value> margin = structure.tasks[task].margin;
    const auto ends_later = [&](const Arc& arc) {
      const int next = task_of(arc.to);
      const std::optional<Value> other = structure.tasks[next].margin;
      return is_end(arc.origin) && other && !tasks[next].may_be_absent &&
             arc.lag + tasks[next].shortest + *other >= *margin;
    };
    if (margin && std::ranges::none_of(precedences.out_of[task], ends_later))
      finishers.push_back(task);
  }
}

void Model::find_deadlines() {
  for (int task = 0; task < size; ++task) {
    TaskFacts& facts = tasks[task];
    const auto is_due_sooner = [&](const Arc& arc) {
      const TaskFacts& next = tasks[task_of(arc.to)];
      return is_end(arc.origin) && !next.may_be_absent &&
             next.latest_start - arc.lag <= facts.deadline;
    };
    facts.can_be_late = facts.latest_start + facts.shortest < facts.deadline ||
                        std::ranges::none_of(precedences.out_of[task], is_due_sooner);
  }
}

// Carries down from the costs and rules whether a rise in each node can hurt, and whether it can
// help.
void Model::find_irregular_tasks() {
  constexpr int kHurts = 1, kHelps = 2, kBoth = 3;
  const auto flipped = [](int effect) { return effect == kBoth ? kBoth : kBoth - effect; };
  const auto gains_from = [&](Point point) {
    TaskFacts& facts = tasks[task_of(point)];
    facts.may_wait = true;
    facts.may_stretch |= is_end(point) && facts.shortest < facts.longest;
  };
  for (const Hinge& hinge : structure.hinges)
    if (hinge.direction * (hinge.slope + hinge.jump) < 0) gains_from(hinge.point);
  std::vector<int> effects(structure.nodes.size());
  for (const int rule : structure.rules) effects[rule] = kHurts;
  if (structure.residual) effects[*structure.residual] = kHurts;
  for (int number = count(effects) - 1; number >= 0; --number) {
    const auto& [operation, operands, numbers] = structure.nodes[number];
    const int effect = effects[number];
    for (int i = 0; i < count(operands) && effect; ++i) {
      using enum Operator;
      const bool is_same = operation == kGreatest || operation == kLeast ||
                           (operation == kLookup && i > 0) || (operation == kSum && numbers[i] > 0);
      const bool is_opposite = operation == kSum || operation == kIsZero;
      effects[operands[i]] |= is_same ? effect : is_opposite ? flipped(effect) : kBoth;
    }
    // A price by the hour and an overlap can go either way.
    if (effect && (operation == Operator::kAccrued || operation == Operator::kTogether))
      for (int i = 0; i <= (operation == Operator::kTogether); ++i)
        gains_from(end_of(structure.nodes[number].index(i)));
    if (!(effect & kHelps)) continue;
    if (operation == Operator::kNeighbour) gains_from(end_of(structure.nodes[number].index(1)));
    if (operation == Operator::kPoint) gains_from(structure.nodes[number].subject());
    if (operation == Operator::kWork) tasks[structure.nodes[number].subject()].may_stretch = true;
  }
}

const Breaks* Model::breaks_of(const std::vector<int>& calendars) const {
  if (calendars.size() == 1) return &calendars_[calendars[0]];
  const std::lock_guard lock(mutex_);
  const auto [known, is_new] = unions_.try_emplace(calendars);
  if (is_new) {
    std::vector<std::pair<Value, Value>> spans;
    for (const int calendar : calendars)
      for (const Break& x : calendars_[calendar]) spans.emplace_back(x.start, x.end);
    known->second = merged_breaks(std::move(spans));
  }
  return &known->second;
}

double Model::step_cost(double hinge_cost) const {
  const double delay = unit_cost * typical_length;
  if (structure.finish_weight > 0 || structure.hinges.empty()) return delay;
  return delay * std::sqrt(std::clamp(hinge_cost / count(structure.hinges) / delay, 0.1, 10.0));
}

int Model::setup_row(int resource, Value family) const {
  const Tables* tables = structure.resources[resource].tables.get();
  if (!tables) return 0;
  const auto row = std::ranges::lower_bound(tables->families, family) - tables->families.begin();
  return std::min(count(tables->families), static_cast<int>(row) + 1);
}

Values Model::first_decisions() const {
  Values decisions(first_variable);
  for (int task = 0; task < size; ++task)
    decisions[decision(task, kMode)] =
        tasks[task].may_be_absent ? absent(task) : tasks[task].choices[0];
  for (const Variable& variable : structure.variables)
    decisions.push_back(problem.least(variable.view));
  return decisions;
}

// The others join the first task of a batch, which so has to wait for them and last as long.
void Model::keep_batches(const Values& solution, Values& decisions) const {
  std::map<std::pair<int, Value>, std::vector<int>> batches;
  for (int number = 0; number < size; ++number) {
    const Value mode = decisions[decision(number, kMode)];
    if (!tasks[number].may_be_batched || mode == absent(number)) continue;
    for (const Demand& demand : structure.tasks[number].modes[mode].demands)
      for (const auto [resource, picked] : demand.options)
        if (structure.resources[resource].sharing == Sharing::kBatches && picked.in(solution))
          batches[{resource, structure.tasks[number].start.in(solution)}].push_back(number);
  }
  for (const auto& [place, members] : batches)
    for (int i = 0; i < count(members) && members.size() > 1; ++i) {
      decisions[decision(members[i], kWait)] = place.second;
      decisions[decision(members[i], kStretch)] = structure.tasks[members[i]].work.in(solution);
    }
}

Plan Model::plan_of(const Values& solution) const {
  Values decisions(first_variable);
  std::vector<double> starts;
  for (int number = 0; number < size; ++number) {
    const Task& task = structure.tasks[number];
    const auto mode =
        std::ranges::find_if(task.modes, [&](const TaskMode& x) { return x.chosen.in(solution); });
    Value* own = &decisions[tasks[number].first_decision];
    own[kMode] = mode - task.modes.begin();
    starts.push_back(static_cast<double>(task.start.in(solution)));
    if (mode == task.modes.end()) continue;
    if (tasks[number].may_wait) own[kWait] = task.start.in(solution);
    if (tasks[number].may_stretch) own[kStretch] = task.work.in(solution);
    for (int i = 0; i < count(mode->demands); ++i) {
      const auto& [amount, turn, options] = mode->demands[i];
      for (int option = 0, left = std::max(1, turn); option < count(options) && left > 0; ++option)
        if (options[option].picked.in(solution)) own[kPicks + i] = option, --left;
    }
  }
  keep_batches(solution, decisions);
  for (const Variable& variable : structure.variables)
    decisions.push_back(variable.view.in(solution));
  return {precedences.list_by(starts), std::move(decisions)};
}

} // namespace csl::schedule
