#include "local/ways.hpp"

namespace csl::local {
namespace {

// A mode's combinations of resources are listed up to so many for each of its options.
constexpr double kCombinationsPerOption = 4, kFewCombinations = 32;

bool has_few_combinations(const schedule::TaskMode& mode) {
  double combinations = 1, options = 0;
  for (const schedule::Demand& demand : mode.demands)
    combinations *= count(demand.options), options += count(demand.options);
  return combinations <= std::max(kFewCombinations, kCombinationsPerOption * options);
}

// Counts up in the mixed radix of the demands. Returns false once it has gone round.
bool next_combination(const schedule::TaskMode& mode, std::vector<int>& picks) {
  for (int i = 0; i < count(picks); picks[i++] = 0)
    if (++picks[i] < count(mode.demands[i].options)) return true;
  return false;
}

// What a way must have for a leaf to read more than it does of an absent task: nothing, one mode or
// one resource.
enum TriggerKind { kAnyWay, kInMode, kHolding };
using Trigger = std::pair<TriggerKind, int>;

Trigger trigger_of(const Node& leaf) {
  if (leaf.operation == Operator::kInMode) return {kInMode, leaf.index(1)};
  if (leaf.operation == Operator::kHeld) return {kHolding, leaf.index(1)};
  return {kAnyWay, 0};
}

} // namespace

bool Way::has_needs_of(const Way& other) const {
  const auto key = [](const StockEvent& x) { return std::pair(x.limit, x.amount); };
  return work == other.work && most_work == other.most_work && workload == other.workload &&
         std::ranges::equal(holds, other.holds) &&
         std::ranges::equal(events, other.events, {}, key, key);
}

// Makes one task's list.
class Ways::Builder {
public:
  Builder(Ways& ways, int task)
      : ways_(ways), analysis_(ways.analysis_), model_(ways.model_),
        expressions_(ways.expressions_), task_(task), list_(std::make_shared<WayList>()) {}

  void add(int mode, std::span<const int> picks) {
    Way way;
    way.mode = mode;
    way.is_present = mode != model_.absent(task_);
    const Ends before = ends();
    Ends parts = before;
    if ((way.is_present && !derive(way, picks, parts)) || !keeps_own_rules(way, picks)) {
      list_->holds.resize(before.holds), list_->events.resize(before.events);
      list_->readings.resize(before.readings);
      return;
    }
    list_->picks.insert(list_->picks.end(), picks.begin(), picks.end());
    list_->ways.push_back(way);
    ends_.push_back(ends());
    ends_.back().machines = parts.machines, ends_.back().shares = parts.shares;
    ways_.effort += 20;
  }

  std::shared_ptr<const WayList> finish(bool is_fixed) {
    Ends from{};
    for (int i = 0; i < count(ends_); from = ends_[i++]) {
      Way& way = list_->ways[i];
      const Ends& to = ends_[i];
      const auto cut = [](const auto& all, int first, int end) {
        return std::span(all).subspan(first, end - first);
      };
      way.machines = cut(list_->holds, from.holds, to.machines);
      way.shares = cut(list_->holds, to.machines, to.shares);
      way.holds = cut(list_->holds, to.shares, to.holds);
      way.events = cut(list_->events, from.events, to.events);
      way.readings = cut(list_->readings, from.readings, to.readings);
      way.picks = cut(list_->picks, from.picks, to.picks);
      way.index = is_fixed ? i : -1;
    }
    return list_;
  }

private:
  // Where a way's entries end in the arrays. The first three are all in `holds`.
  struct Ends {
    int machines, shares, holds, events, readings, picks;
  };

  Ends ends() const {
    const int holds = count(list_->holds);
    return {holds, holds, holds, count(list_->events), count(list_->readings), count(list_->picks)};
  }

  bool derive(Way& way, std::span<const int> picks, Ends& parts) {
    // A quantity may read the task's own mode.
    const bool varies = analysis_.tasks[task_].has_varying_needs;
    const std::size_t mark = expressions_.mark();
    held_.clear();
    if (varies) {
      for (const int leaf : expressions_.choice_leaves(task_))
        if (model_.structure.nodes[leaf].operation != Operator::kHeld)
          expressions_.set_leaf(leaf, reading(way, leaf));
      expressions_.propagate();
    }
    const bool is_possible = find_work(way) && find_holds(way, picks) && lay_out_holds(way, parts);
    if (is_possible) add_events(way);
    if (varies) expressions_.undo_to(mark);
    if (!is_possible) return false;
    add_readings(way, {kAnyWay, 0});
    add_readings(way, {kInMode, way.mode});
    for (const Hold& hold : held_) add_readings(way, {kHolding, hold.resource});
    for (const int leaf : expressions_.time_leaves(task_))
      if (model_.structure.nodes[leaf].operation == Operator::kWork)
        way.price += analysis_.weights[leaf] * static_cast<double>(way.work);
    return true;
  }

  void add_readings(Way& way, Trigger trigger) {
    const auto trigger_at = [&](int leaf) { return trigger_of(model_.structure.nodes[leaf]); };
    for (const int leaf : std::ranges::equal_range(ways_.leaves_[task_], trigger, {}, trigger_at))
      if (const double value = reading(way, leaf), rise = value - ways_.when_absent(leaf); rise) {
        list_->readings.push_back({leaf, value});
        way.price += analysis_.weights[leaf] * rise;
        way.is_opaque |= analysis_.is_opaque[leaf];
      }
    ways_.effort += 2;
  }

  // A way that leaves out some picks is only for comparing resources.
  bool keeps_own_rules(const Way& way, std::span<const int> picks) {
    const auto rules = analysis_.way_rules[task_];
    if (rules.empty() || std::ranges::count(picks, -1) > 0) return true;
    const std::size_t mark = expressions_.mark();
    for (const int leaf : expressions_.choice_leaves(task_))
      expressions_.set_leaf(leaf, way.is_present ? reading(way, leaf) : ways_.when_absent(leaf));
    expressions_.propagate();
    const bool are_kept = std::ranges::all_of(
        rules, [&](int rule) { return expressions_[model_.structure.rules[rule]] < kNearlyKept; });
    expressions_.undo_to(mark);
    return are_kept;
  }

  const schedule::TaskMode& mode_of(const Way& way) const {
    return model_.structure.tasks[task_].modes[way.mode];
  }

  bool find_work(Way& way) const {
    const schedule::TaskFacts& facts = model_.tasks[task_];
    way.work = std::max(facts.shortest, expressions_.of(mode_of(way).least));
    way.most_work = std::min(facts.longest, expressions_.of(mode_of(way).most));
    way.working = model_.structure.tasks[task_].working.get();
    if (const auto workload = way.working ? way.working->workloads[way.mode] : std::nullopt) {
      way.is_paced = true;
      way.workload = expressions_.of(workload->least);
      way.most_workload = expressions_.of(workload->most);
      return way.work <= way.most_work && way.workload <= way.most_workload;
    }
    if (const auto& split = model_.structure.tasks[task_].split;
        split && !facts.may_be_split && way.work > 0)
      return way.work <= way.most_work && split->least <= way.work && way.work <= split->most;
    return way.work <= way.most_work;
  }

  bool find_holds(const Way& way, std::span<const int> picks) {
    const std::vector<schedule::Demand>& demands = mode_of(way).demands;
    for (int i = 0; i < count(demands); ++i) {
      if (picks[i] < 0) continue;
      const int resource = demands[i].options[picks[i]].resource;
      const Value amount = expressions_.of(demands[i].amount);
      if (amount == 0) continue;
      if (demands[i].turn == 0 && model_.problem.is_true(~demands[i].options[picks[i]].picked))
        return false;
      for (int other = i + 1 - demands[i].turn; other < i; ++other)
        if (picks[other] == picks[i]) return false;
      if (const auto known = std::ranges::find(held_, resource, &Hold::resource);
          known != held_.end())
        known->amount += amount;
      else
        held_.push_back(
            {resource,
             model_.setup_row(resource, expressions_.of(model_.structure.tasks[task_].family)),
             amount});
    }
    return true;
  }

  bool lay_out_holds(Way& way, Ends& parts) {
    const schedule::TaskFacts& facts = model_.tasks[task_];
    const bool may_take_time =
        way.work > 0 ||
        (way.most_work > 0 && (facts.may_stretch || !model_.precedences.loose_into[task_].empty()));
    std::vector<Hold>& holds = list_->holds;
    for (const Hold& hold : held_) {
      const ResourceTraits& traits = analysis_.resources[hold.resource];
      if (!may_take_time && !model_.structure.resources[hold.resource].orders_instants) continue;
      if (hold.amount > traits.peak) return false;
      way.may_close |= traits.may_close;
      way.is_intricate |= traits.is_intricate;
      if (traits.is_machine) holds.push_back(hold);
      if (traits.is_machine || traits.has_profile)
        way.load += static_cast<double>(way.work) * static_cast<double>(hold.amount) /
                    static_cast<double>(traits.peak);
    }
    parts.machines = count(holds);
    for (const Hold& hold : held_)
      if (may_take_time && analysis_.resources[hold.resource].has_profile &&
          model_.structure.resources[hold.resource].sharing != Sharing::kBatches)
        holds.push_back(hold);
    parts.shares = count(holds);
    holds.insert(holds.end(), held_.begin(), held_.end());
    way.may_close |= way.working != nullptr;
    way.is_plain = parts.shares == parts.machines && !way.may_close && !way.is_intricate &&
                   !facts.may_be_split && model_.structure.tasks[task_].windows.empty();
    return true;
  }

  void add_events(const Way& way) {
    for (const auto& [stock, quantity, produces, refill] : mode_of(way).flows) {
      const Value amount = expressions_.of(quantity), rise = produces ? amount : -amount;
      const auto& [below, above, is_refilled] = model_.structure.stocks[stock];
      if (amount == 0) continue;
      const bool is_refill = produces && is_refilled;
      list_->events.push_back({2 * stock, is_refill ? 0 : -rise, produces, is_refill});
      if (above && !is_refilled) list_->events.push_back({2 * stock + 1, rise, produces});
    }
  }

  double reading(const Way& way, int leaf) const {
    const Node& node = model_.structure.nodes[leaf];
    if (node.operation == Operator::kPresent) return 1;
    if (node.operation == Operator::kMode) return way.mode;
    if (node.operation == Operator::kInMode) return way.mode == node.index(1);
    const auto hold = std::ranges::find(held_, node.index(1), &Hold::resource);
    return hold == held_.end() ? 0 : static_cast<double>(hold->amount);
  }

  Ways& ways_;
  const Analysis& analysis_;
  const Model& model_;
  Expressions& expressions_;
  const int task_;
  std::shared_ptr<WayList> list_;
  std::vector<Ends> ends_;
  std::vector<Hold> held_;
};

Ways::Ways(const Analysis& analysis, Expressions& expressions)
    : analysis_(analysis), model_(analysis.model), expressions_(expressions), lists_(model_.size),
      allowed_(analysis.ties.has_items() ? model_.size : 0) {
  std::vector<std::vector<int>> leaves(model_.size);
  for (int task = 0; task < model_.size; ++task) {
    are_fixed_.push_back(
        !analysis.tasks[task].has_varying_needs &&
        std::ranges::all_of(model_.structure.tasks[task].modes, has_few_combinations));
    const auto own = expressions.choice_leaves(task);
    leaves[task].assign(own.begin(), own.end());
    std::ranges::sort(leaves[task], {},
                      [&](int x) { return trigger_of(model_.structure.nodes[x]); });
  }
  leaves_ = Rows(leaves);
}

double Ways::when_absent(int leaf) const {
  return model_.structure.nodes[leaf].operation == Operator::kMode ? -1 : 0;
}

std::shared_ptr<const WayList> Ways::of(int task, const Picker& pick) {
  if (lists_[task]) return lists_[task];
  Builder builder(*this, task);
  std::vector<int> picks;
  for (const int choice : model_.tasks[task].choices) {
    if (choice == model_.absent(task)) {
      builder.add(choice, {});
      continue;
    }
    const schedule::TaskMode& mode = model_.structure.tasks[task].modes[choice];
    picks.assign(mode.demands.size(), 0);
    if (has_few_combinations(mode)) {
      do builder.add(choice, picks);
      while (next_combination(mode, picks));
      continue;
    }
    for (const std::vector<int>& sample : pick(choice)) builder.add(choice, sample);
  }
  if (!are_fixed_[task]) return builder.finish(false);
  return lists_[task] = builder.finish(true);
}

std::shared_ptr<const WayList> Ways::singles_of(int task, int mode) {
  std::shared_ptr<const WayList>& list = singles_[{task, mode}];
  if (list && !analysis_.tasks[task].has_varying_needs) return list;
  const std::vector<schedule::Demand>& demands = model_.structure.tasks[task].modes[mode].demands;
  Builder builder(*this, task);
  std::vector<int> picks(demands.size(), -1), seen;
  for (int i = 0; i < count(demands); picks[i++] = -1)
    for (picks[i] = 0; picks[i] < count(demands[i].options) && demands[i].options.size() > 1;
         ++picks[i])
      if (const int resource = demands[i].options[picks[i]].resource;
          std::ranges::find(seen, resource) == seen.end())
        seen.push_back(resource), builder.add(mode, picks);
  return list = builder.finish(false);
}

SharedWay Ways::with(int task, int mode, std::span<const int> picks) {
  std::shared_ptr<const WayList> list;
  if (are_fixed_[task]) {
    list = of(task, {});
  } else {
    Builder builder(*this, task);
    builder.add(mode, picks);
    list = builder.finish(false);
  }
  for (const Way& way : list->ways)
    if (way.mode == mode && std::ranges::equal(way.picks, picks)) return {list, &way};
  return nullptr;
}

SharedWay Ways::chosen(int task, const Values& decisions) {
  const Value* own = &decisions[model_.decision(task, schedule::kMode)];
  const auto mode = static_cast<int>(own[schedule::kMode]);
  std::vector<int> picks;
  if (mode != model_.absent(task))
    for (const schedule::Demand& demand : model_.structure.tasks[task].modes[mode].demands)
      picks.push_back(
          static_cast<int>(own[schedule::kPicks + picks.size()] % demand.options.size()));
  return with(task, mode, picks);
}

const std::vector<int>& Ways::allowed(int task, int other, int other_way) {
  auto& by_other = allowed_[task];
  auto known = std::ranges::find(by_other, other, [](const auto& x) { return x.first; });
  if (known == by_other.end()) known = by_other.insert(known, {other, {}});
  auto& by_way = known->second;
  if (other_way < count(by_way) && by_way[other_way]) return *by_way[other_way];
  if (!trial_) {
    trial_.emplace(model_.structure);
    for (int each = 0; each < model_.size; ++each)
      for (const int leaf : trial_->choice_leaves(each)) trial_->set_leaf(leaf, when_absent(leaf));
    trial_->propagate();
    trial_->commit();
  }
  const auto take = [&](const Way& way) {
    for (const auto [leaf, value] : way.readings)
      if (analysis_.is_in_tie[leaf]) trial_->set_leaf(leaf, value);
    trial_->propagate();
  };
  const auto is_broken = [&](int rule) {
    const auto pair = analysis_.rule_tasks[rule];
    return (pair[0] == other || pair[1] == other) && (*trial_)[model_.structure.rules[rule]] > 0;
  };
  take(of(other, {})->ways[other_way]);
  const std::size_t mark = trial_->mark();
  std::vector<int> indices;
  for (const Way& way : of(task, {})->ways) {
    take(way);
    if (std::ranges::none_of(analysis_.ties[task], is_broken)) indices.push_back(way.index);
    trial_->undo_to(mark);
  }
  trial_->undo();
  effort += 2 * std::exchange(trial_->effort, 0);
  by_way.resize(std::max(count(by_way), other_way + 1));
  return *(by_way[other_way] = std::move(indices));
}

} // namespace csl::local
