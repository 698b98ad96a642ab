#include "lines/plant.hpp"

namespace csl::lines {
namespace {

using schedule::kMode;
using schedule::kPicks;
using schedule::Node;
using schedule::Operator;

constexpr int kMostJobs = 5000, kMostWaysOfJob = 256;
// One task in so many may be left out, and there may be one arc for so many tasks.
constexpr int kTasksPerException = 8;

class PlantReader {
public:
  explicit PlantReader(const schedule::Model& model)
      : model_(model), structure_(model.structure), expressions_(structure_),
        assignment_(model, expressions_), weights_(structure_.nodes.size()),
        budgets_(structure_.nodes.size(), -1), lines_(model.resources.size(), -1) {}

  std::unique_ptr<Plant> read() {
    plant_->model = &model_;
    plant_->constant = structure_.constant + residual();
    find_weights();
    find_budgets();
    int left_out = 0;
    for (int task = 0; task < model_.size; ++task) left_out += !add_job(task);
    if (plant_->jobs.size() < 2 || left_out * kTasksPerException > model_.size) return nullptr;
    finish_lines();
    return std::move(plant_);
  }

private:
  double residual() const { return structure_.residual ? expressions_[*structure_.residual] : 0; }

  // Of each node in the objective, as far as sums show it.
  void find_weights() {
    if (structure_.residual) weights_[*structure_.residual] = 1;
    for (int number = count(weights_) - 1; number >= 0; --number)
      if (const Node& node = structure_.nodes[number]; node.operation == Operator::kSum)
        for (int i = 0; i < count(node.operands); ++i)
          weights_[node.operands[i]] += weights_[number] * node.numbers[i];
  }

  // A stock's limits come first, and then each rule that keeps something untimed at 0 or below.
  void find_budgets() {
    for (int limit = 0; limit < count(model_.is_timed); ++limit)
      plant_->limits.push_back(static_cast<double>(budget_at(limit, model_, expressions_)));
    for (const int rule : structure_.rules) {
      const Node& node = structure_.nodes[rule];
      if (node.operation != Operator::kGreatest || expressions_.is_timed(rule)) continue;
      budgets_[node.operands[0]] = count(plant_->limits);
      plant_->limits.push_back(-expressions_[node.operands[0]]);
    }
  }

  bool add_job(int task) {
    const schedule::TaskFacts& facts = model_.tasks[task];
    Job job{task, facts.release, facts.deadline, facts.may_be_absent, {}, {}};
    int refilled = -1, left = kMostWaysOfJob;
    for (const int mode : facts.choices) {
      if (mode == model_.absent(task)) continue;
      const std::vector<schedule::Demand>& demands = structure_.tasks[task].modes[mode].demands;
      // The digits of the count are the picks, until it overflows them.
      for (int counted = 0, digits = 0; digits == 0 && left > 0; ++counted, --left) {
        digits = counted;
        assignment_.set(model_.decision(task, kMode), mode);
        for (int i = 0; i < count(demands); digits /= count(demands[i++].options))
          assignment_.set(model_.decision(task, kPicks + i), digits % count(demands[i].options));
        assignment_.refresh(task);
        const schedule::Needs& needs = assignment_[task];
        if (digits == 0 && needs.machines.size() == 1 && needs.overload == 0)
          job.ways.push_back(way_of(task, refilled));
        assignment_.undo();
      }
    }
    if (job.ways.empty()) return false;
    for (const int leaf : expressions_.time_leaves(task))
      if (const Node& node = structure_.nodes[leaf];
          node.operation == Operator::kAccrued && weights_[leaf] != 0)
        job.rates.push_back({&structure_.tariffs[node.index(1)], weights_[leaf]});
    const schedule::Task& given = structure_.tasks[task];
    job.deadline =
        std::min(job.deadline, given.pauses ? kInfinity : facts.latest_start + facts.longest);
    job.has_time_costs = !job.rates.empty() || !model_.hinges[task].empty() || given.margin ||
                         !given.windows.empty();
    job.may_wait = facts.may_wait && job.has_time_costs;
    Cleanings& cleanings = plant_->lines[job.ways[0].line].cleanings;
    if (refilled < 0 || !job.is_optional || (cleanings.stock >= 0 && cleanings.stock != refilled)) {
      plant_->jobs.push_back(std::move(job));
      return true;
    }
    cleanings.stock = refilled;
    cleanings.first_level = room_at(2 * refilled, structure_, expressions_);
    cleanings.full_level = full_room(refilled, structure_, expressions_);
    cleanings.spares.push_back(std::move(job));
    return true;
  }

  // Tries the way on the expressions, with all other tasks absent.
  Way way_of(int task, int& refilled) {
    const schedule::Needs& needs = assignment_[task];
    const auto [machine, row] = needs.machines[0];
    const auto own = assignment_.decisions().begin() + model_.decision(task, kMode);
    const Value load =
        std::ranges::find(needs.held, machine, &std::pair<int, Value>::first)->second;
    Way way{line_for(machine),
            row,
            needs.work,
            needs.most_work,
            load,
            0,
            -residual(),
            needs.breaks,
            {},
            Values(own, own + model_.decisions_of(task))};
    for (const auto [limit, amount, is_at_end, is_refill] : needs.events) {
      if (is_refill) refilled = limit / 2;
      if (amount != 0) way.draws.push_back({limit, static_cast<double>(amount)});
    }
    for (const int leaf : expressions_.choice_leaves(task))
      expressions_.set_leaf(
          leaf, static_cast<double>(assignment_.choice_value(task, structure_.nodes[leaf])));
    for (const int leaf : expressions_.time_leaves(task))
      if (structure_.nodes[leaf].operation == Operator::kWork)
        expressions_.set_leaf(leaf, static_cast<double>(needs.work));
    for (const auto& [node, old] : expressions_.propagate())
      if (budgets_[node] >= 0) way.draws.push_back({budgets_[node], expressions_[node] - old});
    way.price += residual();
    expressions_.undo();
    return way;
  }

  int line_for(int machine) {
    if (lines_[machine] >= 0) return lines_[machine];
    const schedule::Resource& resource = structure_.resources[machine];
    Line line{machine,
              &resource,
              &model_.resources[machine],
              resource.tables ? resource.tables->width() : 1,
              nullptr,
              0,
              {}};
    double time_weight = 0, cost_weight = 0;
    for (const int leaf : expressions_.resource_leaves(machine)) {
      const Operator operation = structure_.nodes[leaf].operation;
      if (operation == Operator::kSetupTime) time_weight = weights_[leaf];
      if (operation == Operator::kSetupCost) cost_weight = weights_[leaf];
      if (operation == Operator::kBusy) line.busy_weight = weights_[leaf];
    }
    const float*& prices = tables_[{resource.tables.get(), time_weight, cost_weight}];
    if (!prices) {
      std::vector<float>& table = plant_->price_tables.emplace_back();
      for (int row = 0; row < line.width; ++row)
        for (int next = 0; next < line.width; ++next)
          table.push_back(static_cast<float>(
              time_weight * static_cast<double>(resource.setup(row, next)) +
              cost_weight * static_cast<double>(resource.setup_cost(row, next))));
      prices = table.data();
    }
    line.prices = prices;
    line.is_plain = !line.use->work_breaks;
    plant_->lines.push_back(std::move(line));
    return lines_[machine] = count(plant_->lines) - 1;
  }

  void finish_lines() {
    std::map<std::tuple<const float*, double, const Breaks*, bool, Value, int>, int> kinds;
    for (Line& x : plant_->lines)
      x.kind = kinds
                   .try_emplace({x.prices, x.busy_weight, x.use->work_breaks,
                                 x.resource->is_attached, x.use->peak, x.cleanings.stock},
                                count(kinds))
                   .first->second;
    for (Job& job : plant_->jobs)
      for (Way& way : job.ways) {
        Line& line = plant_->lines[way.line];
        for (const auto [budget, amount] : way.draws)
          if (budget == 2 * line.cleanings.stock) way.soiling += static_cast<Value>(amount);
        line.is_plain &= !job.has_time_costs && !way.breaks && way.soiling == 0;
      }
  }

  const schedule::Model& model_;
  const schedule::Structure& structure_;
  schedule::Expressions expressions_;
  schedule::Assignment assignment_;
  std::vector<double> weights_;
  std::vector<int> budgets_; // by node
  std::vector<int> lines_; // by resource
  std::map<std::tuple<const schedule::Tables*, double, double>, const float*> tables_;
  std::unique_ptr<Plant> plant_ = std::make_unique<Plant>();
};

} // namespace

std::unique_ptr<Plant> relax_to_lines(const schedule::Model& model) {
  const schedule::Structure& structure = model.structure;
  if (model.size > kMostJobs || count(structure.arcs) * kTasksPerException > model.size ||
      model.has_splits() || !structure.bundles.empty())
    return nullptr;
  return PlantReader(model).read();
}

} // namespace csl::lines
