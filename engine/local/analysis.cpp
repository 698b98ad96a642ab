#include "local/analysis.hpp"

#include <cmath>

namespace csl::local {
namespace {

// A local rule reads at most so many tasks and variables.
constexpr int kMostInScope = 10;
// A jump in cost counts as a slope over so many typical lengths.
constexpr double kLengthsPerJump = 3;
// A cost that rises so many times as fast as another hides that one from a task's urgency. So a
// small price on leaving an old schedule does not take the place of the due dates.
constexpr double kOutweighs = 12;

bool reads_choice(const Node& node) {
  using enum Operator;
  return node.operation == kMode || node.operation == kInMode || node.operation == kPresent ||
         node.operation == kHeld;
}

// The most that a node can be, if that is plain.
Value most_of(int number, const Model& model) {
  const Node& node = model.structure.nodes[number];
  if (node.operation == Operator::kVariable)
    return model.problem.most(model.structure.variables[node.subject()].view);
  if (node.operation == Operator::kIsZero || node.operation == Operator::kPresent) return 1;
  return kMaxValue;
}

// Its least and greatest rates.
std::pair<double, double> range_of(const Tariff& tariff, Value horizon) {
  Values rates;
  for (const Value time : tariff.times)
    if (time < horizon) rates.push_back(tariff.between(time, time + 1));
  if (rates.empty() || tariff.times[0] > 0) rates.push_back(0);
  const auto [least, most] = std::ranges::minmax(rates);
  return {static_cast<double>(least), static_cast<double>(most)};
}

} // namespace

Analysis::Analysis(const Model& given)
    : model(given), tasks(given.size), resources(given.resources.size()) {
  classify_resources();
  classify_tasks();
  find_weights();
  find_rule_scopes();
  find_owners();
  find_opaque_nodes();
  find_urgencies();
  find_feeders();
  may_refuse_pushes =
      !model.structure.arcs.empty() ||
      std::ranges::any_of(tasks, [&](const TaskTraits& x) { return x.deadline < model.horizon; });
  find_stock_machines();
  has_only_finish = model.structure.finish_weight > 0 && model.structure.hinges.empty() &&
                    !model.structure.residual;
  if (const std::optional<View> objective = model.problem.objective)
    fault_price =
        10 * static_cast<double>(model.problem.objective_unit) *
        static_cast<double>(1 + model.problem.most(*objective) - model.problem.least(*objective));
  fault_price = std::max(fault_price, 10 * model.unit_cost * static_cast<double>(model.horizon));
}

bool Analysis::is_given_back(int limit, std::span<const int> others) const {
  return std::ranges::any_of(others, [&](int task) {
    return std::ranges::binary_search(tasks[task].limits_given, limit);
  });
}

void Analysis::classify_resources() {
  int scarce = 0;
  for (int number = 0; number < count(resources); ++number) {
    const schedule::Resource& given = model.structure.resources[number];
    const schedule::ResourceUse& use = model.resources[number];
    ResourceTraits& traits = resources[number];
    bool varies = false;
    for (const auto& [start, capacity] : given.periods) {
      varies |= !capacity.is_constant();
      traits.may_close |= capacity.code <= 0;
      traits.peak = std::max(traits.peak, capacity.is_constant() ? capacity.code
                                                                 : most_of(capacity.node(), model));
    }
    const bool is_shared_in_parts =
        use.is_helper || use.takes_turns || std::ranges::any_of(model.users[number], [&](int task) {
          return model.tasks[task].may_be_split;
        });
    traits.is_machine = use.is_machine || (traits.peak <= 1 && !is_shared_in_parts);
    traits.has_profile = use.profile >= 0 && traits.is_machine == use.is_machine;
    traits.is_intricate = given.is_work || given.sharing != Sharing::kNone;
    if (given.has_setups()) traits.setups_by_next = transposed(*given.tables);
    has_paced_turns |= use.takes_turns && !given.speeds.empty();
    if (varies) resources_with_varying_capacity.push_back(number);
    scarce += use.users > 0 && (traits.is_machine || traits.has_profile);
  }
  scarce_resources = std::max(1, scarce);
}

const Value* Analysis::transposed(const schedule::Tables& tables) {
  Values& columns = transposed_[&tables];
  const int width = tables.width();
  for (int column = 0; columns.size() < tables.times.size(); ++column)
    for (int row = 0; row < width; ++row) columns.push_back(tables.times[row * width + column]);
  return columns.data();
}

void Analysis::classify_tasks() {
  std::vector<std::vector<int>> supplying(model.is_timed.size()), components;
  for (int number = 0; number < model.size; ++number) {
    const schedule::Task& task = model.structure.tasks[number];
    TaskTraits& traits = tasks[number];
    has_short_pauses |= task.working && task.working->pauses_when_short;
    bool varies = !task.family.is_constant();
    int most_demands = 0;
    for (const schedule::TaskMode& mode : task.modes) {
      most_demands = std::max(most_demands, count(mode.demands));
      varies |= !mode.least.is_constant() || !mode.most.is_constant();
      for (const schedule::Demand& demand : mode.demands) {
        varies |= !demand.amount.is_constant();
        traits.bulk = std::max(traits.bulk, static_cast<double>(demand.amount.code));
      }
      for (const schedule::Flow& flow : mode.flows) {
        varies |= !flow.amount.is_constant();
        traits.bulk = std::max(traits.bulk, static_cast<double>(flow.amount.code));
        if (flow.amount.code != 0) traits.limits_given.push_back(2 * flow.stock + !flow.produces);
      }
    }
    std::ranges::sort(traits.limits_given);
    traits.limits_given.erase(std::ranges::unique(traits.limits_given).begin(),
                              traits.limits_given.end());
    if (model.tasks[number].may_be_absent &&
        model.precedences.jobs[model.precedences.job_of[number]].size() == 1)
      for (const int limit : traits.limits_given)
        if (limit % 2 == 0 && model.is_timed[limit]) supplying[limit].push_back(number);
    traits.first_slot = std::exchange(slots, slots + most_demands);
    traits.has_varying_needs = varies;
    if (varies) tasks_with_varying_needs.push_back(number);
    traits.is_priced = !model.hinges[number].empty();
    traits.has_rewards = std::ranges::any_of(
        model.hinges[number], [](const Hinge& x) { return x.slope < 0 || x.jump < 0; });
  }
  suppliers = Rows(supplying);
  if (model.structure.finish_weight > 0)
    for (const int task : model.finishers) tasks[task].is_finisher = tasks[task].is_priced = true;
  for (int bundle = 0; bundle < count(model.structure.bundles); ++bundle)
    for (int stage = 0; const int task : model.structure.bundles[bundle])
      tasks[task].bundle = bundle, tasks[task].stage = stage++;
  for (const int task : model.precedences.order) {
    const int cycle = model.precedences.cycle_of[task];
    components.resize(std::max(count(components), cycle + 1));
    components[cycle].push_back(task);
  }
  cycles = Rows(components);
}

void Analysis::find_weights() {
  const schedule::Structure& structure = model.structure;
  std::map<int, std::pair<double, double>> ranges; // by tariff
  weights.resize(structure.nodes.size());
  if (structure.residual) weights[*structure.residual] = 1;
  for (int number = count(weights) - 1; number >= 0; --number) {
    const Node& node = structure.nodes[number];
    const double weight = weights[number];
    if (weight == 0) continue;
    switch (node.operation) {
    case Operator::kSum:
      for (int i = 0; i < count(node.operands); ++i)
        weights[node.operands[i]] += weight * node.numbers[i];
      break;
    case Operator::kSetupTime: resources[node.subject()].time_weight = weight; break;
    case Operator::kSetupCost: resources[node.subject()].cost_weight = weight; break;
    case Operator::kBusy: resources[node.subject()].busy_weight = weight; break;
    case Operator::kAccrued:
      tasks[node.subject()].rates.push_back({&structure.tariffs[node.index(1)], weight});
      if (const auto [known, is_new] = ranges.try_emplace(node.index(1)); is_new)
        known->second = range_of(structure.tariffs[node.index(1)], model.horizon);
      tasks[node.subject()].least_rate +=
          weight * (weight > 0 ? ranges[node.index(1)].first : ranges[node.index(1)].second);
      break;
    default: break;
    }
    if (node.is_leaf() && weight < 0) has_rising_costs = false;
  }
}

// A scope lists tasks as they are and variables as their complements. One that is too long to be
// local is cut short.
void Analysis::find_rule_scopes() {
  const schedule::Structure& structure = model.structure;
  std::vector<std::vector<int>> scopes(structure.nodes.size());
  std::vector<char> reads_only_choices(scopes.size(), true);
  for (int number = 0; number < count(scopes); ++number) {
    const Node& node = structure.nodes[number];
    std::vector<int>& scope = scopes[number];
    if (node.is_leaf()) {
      reads_only_choices[number] = reads_choice(node);
      if (node.reads_resource())
        scope.resize(kMostInScope + 1);
      else if (node.operation == Operator::kVariable)
        scope = {~node.subject()};
      else
        scope = {node.operation == Operator::kPoint ? task_of(node.subject()) : node.subject()};
      if (node.operation == Operator::kTogether) scope.push_back(node.index(1));
    }
    for (const int operand : node.operands) {
      reads_only_choices[number] &= reads_only_choices[operand];
      if (count(scopes[operand]) > kMostInScope) scope = scopes[operand];
      if (count(scope) > kMostInScope) break;
      for (const int member : scopes[operand])
        if (std::ranges::find(scope, member) == scope.end()) scope.push_back(member);
    }
  }
  std::vector<std::vector<int>> at(scopes.size()), of_task(model.size), tying(model.size),
      own(model.size), members(structure.rules.size()), of_variable(structure.variables.size());
  for (int rule = 0; rule < count(structure.rules); ++rule) {
    const int node = structure.rules[rule];
    at[node].push_back(rule);
    const std::vector<int>& scope = scopes[node];
    if (count(scope) > kMostInScope) continue;
    for (const int task : scope) {
      if (task < 0) continue;
      members[rule].push_back(task);
      of_task[task].push_back(rule);
      if (scope.size() <= 2 && reads_only_choices[node])
        (scope.size() == 2 ? tying : own)[task].push_back(rule);
    }
    for (const int member : scope)
      if (member < 0 && !members[rule].empty()) of_variable[~member].push_back(rule);
  }
  rules_at = Rows(at), local_rules = Rows(of_task), rule_tasks = Rows(members);
  ties = Rows(tying), way_rules = Rows(own), variable_rules = Rows(of_variable);
}

void Analysis::find_owners() {
  std::vector<std::vector<int>> of_task(model.size), of_variable(variable_rules.size());
  for (int variable = 0; variable < variable_rules.size(); ++variable) {
    const auto rules = variable_rules[variable];
    for (const int task : rules.empty() ? std::span<const int>() : rule_tasks[rules[0]])
      if (std::ranges::all_of(
              rules, [&](int rule) { return std::ranges::count(rule_tasks[rule], task) > 0; }))
        of_task[task].push_back(variable), of_variable[variable].push_back(task);
  }
  own_variables = Rows(of_task), owners = Rows(of_variable);
}

// Carries down from the costs and rules whether a rise in each node can hurt, and whether it can
// help, by some path that is not all sums. Ties and rules on one task's ways are left out, since
// ways are chosen to keep them.
void Analysis::find_opaque_nodes() {
  using enum Operator;
  constexpr int kHurts = 1, kHelps = 2, kBoth = 3;
  const schedule::Structure& structure = model.structure;
  std::vector<int> effects(structure.nodes.size());
  std::vector<char> is_tie(structure.rules.size()), is_on_ways = is_tie;
  for (int task = 0; task < model.size; ++task) {
    for (const int rule : ties[task]) is_tie[rule] = true;
    for (const int rule : way_rules[task]) is_on_ways[rule] = true;
  }
  std::vector<char> is_public(effects.size());
  is_opaque.resize(effects.size()), is_in_tie.resize(effects.size());
  for (int rule = 0; rule < count(is_tie); ++rule)
    if (const int node = structure.rules[rule]; is_tie[rule])
      is_in_tie[node] = true;
    else if (!is_on_ways[rule])
      effects[node] = kHurts, is_public[node] |= rule_tasks[rule].empty();
  for (int number = count(effects) - 1; number >= 0; --number) {
    const Node& node = structure.nodes[number];
    for (const int operand : node.operands) is_in_tie[operand] |= is_in_tie[number];
    int effect = effects[number];
    is_opaque[number] = effect != 0;
    if (!node.is_leaf() && node.operation != kSum && weights[number] != 0)
      effect |= weights[number] > 0 ? kHurts : kHelps, is_public[number] = true;
    if (effect == 0) continue;
    const int flipped = effect == kBoth ? kBoth : kBoth - effect;
    for (int i = 0; i < count(node.operands); ++i) {
      is_public[node.operands[i]] |= is_public[number];
      const bool is_same = node.operation == kGreatest || node.operation == kLeast ||
                           (node.operation == kLookup && i > 0) ||
                           (node.operation == kSum && node.numbers[i] > 0);
      const bool is_opposite = node.operation == kSum || node.operation == kIsZero;
      if (const Node& operand = structure.nodes[node.operands[i]];
          node.operation == kSum && reads_choice(operand))
        tasks[operand.subject()].bulk = std::max(tasks[operand.subject()].bulk, node.numbers[i]);
      effects[node.operands[i]] |= is_same ? effect : is_opposite ? flipped : kBoth;
    }
    if (!node.is_leaf() || node.operation == kVariable) continue;
    if ((effect & kHelps) && is_public[number]) has_rising_costs = false;
    if (node.reads_resource()) {
      resources[node.subject()].has_opaque_sums = true;
      continue;
    }
    TaskTraits& traits = tasks[node.operation == kPoint ? task_of(node.subject()) : node.subject()];
    traits.may_gain |= (effect & kHelps) && is_public[number];
    traits.has_opaque_times |= !reads_choice(node);
    traits.has_public_times |= !reads_choice(node) && is_public[number];
    traits.has_opaque_delay_cost |=
        node.operation == kPoint && (effect & kHurts) && is_public[number];
    has_rising_costs &= node.operation != kPoint || !is_public[number];
    if (node.operation == kTogether)
      tasks[node.index(1)].has_opaque_times = tasks[node.index(1)].has_public_times = true;
  }
  for (const Hinge& hinge : structure.hinges) has_rising_costs &= hinge.is_regular();
}

// What a delay costs the task itself.
Urgency Analysis::own_urgency(int task, Value earliest_start) const {
  const schedule::TaskFacts& facts = model.tasks[task];
  const auto horizon = static_cast<double>(model.horizon),
             shortest = static_cast<double>(facts.shortest);
  Urgency own;
  const auto add = [&](double due, double slope) {
    own.due = own.sink < 0 ? due : std::min(own.due, due);
    own.target += slope * std::max(due, static_cast<double>(earliest_start) + shortest);
    own.sink = task, own.slope += slope;
  };
  const auto slope_of = [&](const Hinge& x) {
    return x.direction > 0 ? x.slope + x.jump / kLengthsPerJump / model.typical_length : 0;
  };
  double steepest = 0;
  for (const Hinge& hinge : model.hinges[task]) steepest = std::max(steepest, slope_of(hinge));
  for (const Hinge& hinge : model.hinges[task])
    if (const double slope = slope_of(hinge); slope > 0 && kOutweighs * slope > steepest)
      add(hinge.at + (is_end(hinge.point) ? 0 : shortest), slope);
  if (own.sink < 0 && tasks[task].is_finisher)
    add(horizon - static_cast<double>(*model.structure.tasks[task].margin),
        model.structure.finish_weight);
  if (own.sink < 0 && tasks[task].has_opaque_delay_cost) add(horizon, model.unit_cost);
  if (own.sink >= 0) own.target /= own.slope;
  return own;
}

void Analysis::find_urgencies() {
  const schedule::Precedences& arcs = model.precedences;
  Values heads(model.size);
  for (const int task : arcs.order) {
    heads[task] = model.tasks[task].release;
    for (const Arc& arc : arcs.into[task])
      heads[task] = std::max(
          heads[task], heads[task_of(arc.origin)] + arc.lag +
                           (is_end(arc.origin) ? model.tasks[task_of(arc.origin)].shortest : 0));
  }
  std::vector<double> keys(model.size);
  for (auto task = arcs.order.rbegin(); task != arcs.order.rend(); ++task) {
    const schedule::TaskFacts& facts = model.tasks[*task];
    TaskTraits& own = tasks[*task];
    own.latest_start = facts.latest_start, own.deadline = facts.deadline;
    own.urgency = own_urgency(*task, heads[*task]);
    for (const Arc& arc : arcs.out_of[*task])
      if (tasks[task_of(arc.to)].urgency.slope > kOutweighs * own.urgency.slope) own.urgency = {};
    const bool is_sink = own.urgency.sink >= 0 && !model.hinges[*task].empty();
    const auto take = [&](Urgency x) {
      if (!is_sink && (own.urgency.sink < 0 || x.target < own.urgency.target)) own.urgency = x;
    };
    for (const Arc& arc : arcs.out_of[*task]) {
      const int next = task_of(arc.to);
      const Value gap =
          arc.lag + model.tasks[next].shortest - (is_end(arc.origin) ? 0 : facts.shortest);
      if (const Urgency& x = tasks[next].urgency; x.sink >= 0)
        take({x.sink, x.tail + gap, x.due - static_cast<double>(gap), x.slope,
              x.target - static_cast<double>(gap)});
      if (model.tasks[next].may_be_absent) continue;
      Value& limit = is_end(arc.origin) ? own.deadline : own.latest_start;
      limit = std::min(limit, tasks[next].latest_start - arc.lag);
    }
    own.latest_start = std::min(own.latest_start, own.deadline - facts.shortest);
    keys[*task] = static_cast<double>(own.latest_start);
    if (own.urgency.sink >= 0)
      keys[*task] = std::min(keys[*task], own.urgency.target - static_cast<double>(facts.shortest));
  }
  for (int rank = 0; const int task : arcs.list_by(keys)) tasks[task].rank = rank++;
}

void Analysis::find_feeders() {
  for (const int task : model.precedences.order) {
    TaskTraits& own = tasks[task];
    if (own.urgency.sink == task || own.is_finisher || !own.rates.empty() ||
        model.precedences.out_of[task].empty() ||
        std::ranges::any_of(model.hinges[task], &Hinge::is_regular))
      continue;
    own.is_feeder = model.tasks[task].may_wait || model.structure.tasks[task].is_derived ||
                    std::ranges::any_of(model.precedences.into[task], [&](const Arc& arc) {
                      const int earlier = task_of(arc.origin);
                      return tasks[earlier].is_feeder && !model.structure.tasks[earlier].is_derived;
                    });
    has_feeders |= own.is_feeder;
  }
}

void Analysis::find_stock_machines() {
  constexpr int kUnused = -1, kSeveral = -2;
  std::vector<int> machines(model.structure.stocks.size(), kUnused);
  for (const schedule::Task& task : model.structure.tasks)
    for (const schedule::TaskMode& mode : task.modes) {
      const auto held = std::ranges::find_if(mode.demands, [&](const schedule::Demand& x) {
        return x.options.size() == 1 && resources[x.options[0].resource].is_machine &&
               model.structure.resources[x.options[0].resource].sharing == Sharing::kNone;
      });
      const int machine = held == mode.demands.end() ? kSeveral : held->options[0].resource;
      for (const schedule::Flow& flow : mode.flows)
        if (int& known = machines[flow.stock]; flow.amount.code != 0)
          known = known == kUnused || known == machine ? machine : kSeveral;
    }
  for (const int machine : machines) follows_machine.push_back(machine >= 0);
}

} // namespace csl::local
