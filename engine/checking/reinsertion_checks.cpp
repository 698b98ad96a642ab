#include <cmath>

#include "checking/box.hpp"
#include "local/state.hpp"

namespace csl::local {
namespace {

// After these, only a sample of the commits is checked.
constexpr int kCommitsInFull = 200, kCommitSampleRate = 20;

bool is_near(double a, double b) { return std::abs(a - b) <= 1e-6 * (1 + std::abs(a)); }

} // namespace

// Compares all that is kept up to date step by step with the same worked out from nothing.
void State::check() {
  if (++commits_ > kCommitsInFull && commits_ % kCommitSampleRate != 0) return;
  const std::int64_t old_effort = own_effort;
  for (int node = 0; node < count(model.structure.nodes); ++node)
    ensure(is_near(expressions[node], expressions.computed(node)), "a node is out of date");
  for (int rule = 0; rule < count(rule_amounts_); ++rule) {
    const bool is_active =
        std::ranges::all_of(analysis.rule_tasks[rule], [&](int x) { return way(x); });
    ensure(is_near(rule_amounts_[rule], is_active ? expressions[model.structure.rules[rule]] : 0),
           "a rule's amount is out of date");
  }
  for (const auto [origin, to, lag] : model.structure.arcs)
    ensure(times_[to] == kNever || times_[origin] + lag <= times_[to], "an arc is broken");
  for (const schedule::WorkingArc& arc : model.structure.working_arcs)
    ensure(times_[arc.to] == kNever || model.earliest_by(arc, times_[arc.origin]) <= times_[arc.to],
           "a lag in open time is broken");
  ensure(!stints_.has_overrun(), "a quota is exceeded");

  const Totals kept = std::exchange(totals_, {});
  for (int task = 0; task < model.size; ++task) {
    account(task, 1);
    if (!is_present(task)) continue;
    ensure(end(task) <= model.tasks[task].deadline, "a task is late");
    ensure(way(task)->is_plain || bookings_[task].is_on_profiles, "a task is off its profiles");
    for (const int leaf : expressions.time_leaves(task))
      ensure(expressions[leaf] == static_cast<double>(read_task(task, model.structure.nodes[leaf])),
             "a task's leaf is out of date");
  }
  ensure(is_near(kept.hinges, totals_.hinges) && kept.overshoot == totals_.overshoot &&
             kept.ends == totals_.ends,
         "a total is out of date");
  totals_ = kept;

  for (int machine = 0; machine < count(machines_); ++machine) {
    const schedule::Resource& resource = model.structure.resources[machine];
    const std::vector<Stop>& all = stops(machine);
    Value setups = all.empty() ? 0 : resource.setup(all.back().row, 0);
    for (int at = 0; at < count(all); ++at) {
      const int task = all[at].task, row = at > 0 ? all[at - 1].row : 0;
      ensure(positions_[all[at].slot] == at, "a position is out of date");
      ensure(all[at].setup == (all[at].joins ? 0 : resource.setup(row, all[at].row)),
             "a setup is out of date");
      setups += all[at].setup;
      if (all[at].joins)
        ensure(start(task) == start(all[at - 1].task) && end(task) == end(all[at - 1].task),
               "a batch has come apart");
      else if (resource.sharing != Sharing::kOneFamily || row != all[at].row)
        ensure(free_before(machine, at) + all[at].setup <= start(task),
               "tasks overlap on a machine");
    }
    ensure(setups == machines_[machine].setup_time, "a machine's setups are out of date");
  }

  // With every task taken off, the profiles are the capacities again.
  const std::vector<Profile> profiles = capacities.profiles;
  for (int task = 0; task < model.size; ++task)
    if (bookings_[task].is_on_profiles)
      take_profiles(task, -1), bookings_[task].is_on_profiles = true;
  Capacities bare(analysis);
  for (const int resource : analysis.resources_with_varying_capacity)
    for (int period = 0; period < count(model.structure.resources[resource].periods); ++period)
      bare.set_level(resource, period, capacities.level(resource, period));
  ensure(bare.profiles == capacities.profiles, "a profile is out of date");
  for (int task = 0; task < model.size; ++task)
    if (bookings_[task].is_on_profiles) take_profiles(task, 1);
  for (const Profile& profile : profiles)
    ensure(profile.next_start(0, kMaxValue, 0) == 0, "a resource is overloaded");
  own_effort = old_effort;
}

} // namespace csl::local
