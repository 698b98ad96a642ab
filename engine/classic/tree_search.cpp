#include "classic/tree_search.hpp"

#include <utility>

namespace csl::classic {

TreeSearch::TreeSearch(Network& network, Parts parts, std::vector<int> order)
    : nogoods(network), network_(network), parts_(parts), order_(std::move(order)), state_(network),
      look_ahead_(network, state_, parts.jumps), backward_(network, order_, parts.marks),
      depths_(network.variables() + 1) {}

void TreeSearch::restart(Value bound) {
  while (!frames_.empty()) close();
  state_.restore(0);
  backward_.reset();
  nogoods.keep_valid_at(bound);
  network_.set_bound(bound_ = bound);
  has_started_ = false;
}

Outcome TreeSearch::run() {
  if (!std::exchange(has_started_, true)) {
    if (!filter_at_root()) return Outcome::kExhausted;
    if (order_.empty()) return Outcome::kSolution;
    open(next_variable());
  } else if (!frames_.empty()) {
    // Past a solution, any variable may be the one to change.
    frames_.back().culprits = order_;
    frames_.back().was_jumped_to = true;
  }
  while (!frames_.empty()) {
    network_.check_stop();
    Frame& frame = frames_.back();
    undo(frame);
    if (frame.untried.empty()) {
      if (!retreat()) break;
      continue;
    }
    const int value = frame.untried.back();
    frame.untried.pop_back();
    if (!try_value(frame, value)) continue;
    if (frames_.size() == order_.size()) return Outcome::kSolution;
    const WipeOut emptied = parts_.checks_forward ? look_ahead(frame) : std::nullopt;
    open(emptied ? *emptied : next_variable());
  }
  return Outcome::kExhausted;
}

bool TreeSearch::filter_at_root() {
  nogoods.remove_single_values(state_);
  for (int number = 0; number < count(network_.constraints); ++number)
    if (network_.constraints[number].is_violated() || look_ahead_.filter(number)) return false;
  return !parts_.keeps_arc_consistency || !look_ahead_.make_arc_consistent(order_);
}

int TreeSearch::next_variable() const {
  if (!parts_.fails_first || frames_.empty()) return order_[frames_.size()];
  int best = -1;
  for (const int variable : order_) {
    if (!state_.is_future(variable) || (best >= 0 && state_.size(variable) >= state_.size(best)))
      continue;
    best = variable;
    if (state_.size(best) == 1) break;
  }
  return best;
}

void TreeSearch::open(int variable) {
  Frame frame{variable, state_.removals(), {}, {}};
  for (int value = state_.width(variable) - 1; value >= 0; --value)
    if (state_.has(variable, value)) frame.untried.push_back(value);
  if (parts_.orders_values && frame.untried.size() > 1) order_values(frame);
  frames_.push_back(std::move(frame));
  depths_[variable] = count(frames_);
  backward_.begin(count(frames_), variable);
}

// The value in conflict with the fewest values of future variables goes first.
void TreeSearch::order_values(Frame& frame) {
  std::vector<int> conflicts(state_.width(frame.variable));
  for (const int value : frame.untried) {
    state_.assign(frame.variable, value);
    look_ahead_.check_forward(frame.variable, false);
    if (parts_.learning_order) nogoods.look_ahead(frame.variable, state_);
    conflicts[value] = state_.removals() - frame.removals;
    undo(frame);
  }
  std::ranges::stable_sort(frame.untried, std::greater(), [&](int x) { return conflicts[x]; });
}

bool TreeSearch::try_value(Frame& frame, int value) {
  ++nodes;
  if (!parts_.checks_forward &&
      !backward_.allow(frame.variable, value, parts_.jumps ? &frame.culprits : nullptr))
    return false;
  state_.assign(frame.variable, value);
  backward_.note_change(count(frames_));
  return !parts_.learning_order || nogoods.allow(frame.variable, state_, frame.culprits);
}

WipeOut TreeSearch::look_ahead(const Frame& frame) {
  if (const WipeOut emptied = look_ahead_.check_forward(frame.variable)) return emptied;
  if (parts_.learning_order) nogoods.look_ahead(frame.variable, state_);
  std::vector<int> changed;
  for (int removal = frame.removals; removal < state_.removals(); ++removal) {
    const int variable = state_.removed_from(removal);
    if (state_.size(variable) == 0) return variable;
    if (parts_.keeps_arc_consistency) changed.push_back(variable);
  }
  if (!parts_.keeps_arc_consistency) return std::nullopt;
  // The new value also tightens what a wide constraint says about each pair in it.
  for (const Occurrence& at : network_.occurrences[frame.variable])
    if (const Constraint& c = network_.constraints[at.constraint]; c.scope().size() > 2)
      changed.insert(changed.end(), c.scope().begin(), c.scope().end());
  return look_ahead_.make_arc_consistent(changed);
}

void TreeSearch::undo(const Frame& frame) {
  state_.restore(frame.removals);
  if (!state_.is_future(frame.variable)) state_.release(frame.variable);
}

void TreeSearch::close() {
  undo(frames_.back());
  frames_.pop_back();
}

// Leaves a dead end. Returns false if no earlier variable is at fault.
bool TreeSearch::retreat() {
  Frame& dead_end = frames_.back();
  if (!parts_.jumps) return close(), true;
  Culprits culprits = std::move(dead_end.culprits);
  state_.append_parents(dead_end.variable, culprits);
  tidy(culprits, dead_end.variable);
  int target = 0, variables = 0;
  for (const int culprit : culprits) {
    target = std::max(target, depths_[culprit]);
    variables += depths_[culprit] > 0;
  }
  if (target == 0) return false;
  if (!dead_end.was_jumped_to && variables <= parts_.learning_order) {
    nogoods.record(culprits, state_, bound_);
    ++learnt;
  }
  backjumps += target < count(frames_) - 1;
  while (count(frames_) > target) close();
  Frame& frame = frames_.back();
  frame.culprits.insert(frame.culprits.end(), culprits.begin(), culprits.end());
  tidy(frame.culprits, frame.variable);
  frame.was_jumped_to = true;
  return true;
}

Values TreeSearch::values() const {
  Values values;
  for (int variable = 0; variable < network_.variables(); ++variable)
    values.push_back(network_.domains[variable][state_.value_of(variable)]);
  return values;
}

} // namespace csl::classic
