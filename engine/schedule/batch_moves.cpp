#include "schedule/batch_moves.hpp"

namespace csl::schedule {
namespace {

constexpr int kMostPassedBatches = 40; // in tasks

} // namespace

BatchMoves::BatchMoves(State& state, Random& random)
    : state_(state), model_(state.model), random_(random) {
  for (int task = 0; task < model_.size && model_.structure.bundles.empty(); ++task)
    if (model_.tasks[task].may_be_batched) tasks_.push_back(task);
}

const Link* BatchMoves::batch_link(int task) const {
  for (const Link& link : state_.sequence.links_of(task))
    if (model_.structure.resources[link.machine].sharing == Sharing::kBatches) return &link;
  return nullptr;
}

void BatchMoves::gather(const Link& link) {
  const Timing& timing = state_.timing;
  const Value start = timing.start(link.task);
  const Link* at = &link;
  while (timing.start(at->previous_task) == start) at = &state_.sequence.link(at->previous);
  for (members_.clear(); timing.start(at->task) == start; at = &state_.sequence.link(at->next))
    members_.push_back(at->task);
}

void BatchMoves::settle() {
  const auto decide = [&](int task, int which, Value value) {
    if (state_.assignment.decisions()[model_.decision(task, which)] != value)
      state_.decide(task, which, value);
  };
  Value ready = 0, work = 0;
  for (int i = count(members_) - 1; i >= 0; --i) {
    const int task = members_[i];
    decide(task, kWait, i == 0 ? ready : 0);
    decide(task, kStretch, i == 0 ? work : 0);
    ready = std::max(ready, model_.tasks[task].release);
    for (const Arc& arc : model_.precedences.into[task])
      ready = std::max(ready, state_.timing.times()[arc.origin] + arc.lag);
    const TaskMode& mode = model_.structure.tasks[task].modes[state_.assignment.mode(task)];
    work = std::max({work, model_.tasks[task].shortest, state_.expressions.of(mode.least)});
  }
}

void BatchMoves::release(int task) {
  gather(*batch_link(task));
  std::erase(members_, task);
  settle();
}

bool BatchMoves::join() {
  const int task = random_.pick(tasks_);
  const Link* own = batch_link(task);
  if (!own) return false;
  Sequence& sequence = state_.sequence;
  const std::vector<Demand>& demands =
      model_.structure.tasks[task].modes[state_.assignment.mode(task)].demands;
  int demand = 0;
  while (state_.assignment.pick(task, demand, demands[demand]) != own->machine) ++demand;
  const int option = random_.below(count(demands[demand].options)),
            machine = demands[demand].options[option].resource;
  if (model_.structure.resources[machine].sharing != Sharing::kBatches) return false;
  const int row =
      model_.setup_row(machine, state_.expressions.of(model_.structure.tasks[task].family));
  const bool goes_earlier = random_.chance(0.5);
  const Link *at = &sequence.link(sequence.link_before(machine, sequence.position(task))),
             *host = nullptr;
  if (!goes_earlier) at = &sequence.link(at->next);
  for (int left = random_.distance(kMostPassedBatches);
       at->task < model_.size && (left-- > 0 || !host);
       at = &sequence.link(goes_earlier ? at->previous : at->next), ++sequence.effort)
    if (at->setup_row == row &&
        (machine != own->machine || state_.timing.start(at->task) != state_.timing.start(task)))
      host = at;
  if (!host) return false;
  release(task);
  gather(*host);
  const int last = sequence.position(members_.back());
  members_.push_back(task);
  settle();
  sequence.shift(task, last + (last < sequence.position(task)));
  state_.decide(task, kPicks + demand, option);
  return true;
}

bool BatchMoves::leave() {
  const int task = random_.pick(tasks_);
  if (!batch_link(task)) return false;
  release(task);
  if (!members_.empty()) {
    const int place = state_.sequence.position(task),
              first = state_.sequence.position(members_.front()),
              last = state_.sequence.position(members_.back());
    state_.sequence.shift(task,
                          random_.chance(0.5) ? std::min(place, first) : std::max(place, last));
  }
  members_.assign(1, task);
  settle();
  return state_.is_edited();
}

} // namespace csl::schedule
