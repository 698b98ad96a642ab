#include "classic/look_ahead.hpp"

namespace csl::classic {

WipeOut LookAhead::filter(int number) {
  const Constraint& constraint = network_.constraints[number];
  if (constraint.is_entailed()) return std::nullopt;
  for (int position = 0; position < count(constraint.scope()); ++position) {
    const int variable = constraint.scope()[position];
    if (!state_.is_future(variable)) continue;
    for (int value = 0; value < state_.width(variable); ++value) {
      culprits_.clear();
      if (!state_.has(variable, value) ||
          network_.allows({number, position}, network_.domains[variable][value],
                          keeps_culprits_ ? &culprits_ : nullptr))
        continue;
      std::erase(culprits_, variable);
      state_.remove(variable, value, culprits_);
    }
    if (state_.size(variable) == 0) return variable;
  }
  return std::nullopt;
}

WipeOut LookAhead::check_forward(int variable, bool stops_early) {
  for (const Occurrence& at : network_.occurrences[variable])
    if (const WipeOut emptied = filter(at.constraint); emptied && stops_early) return emptied;
  return std::nullopt;
}

WipeOut LookAhead::make_arc_consistent(const std::vector<int>& changed) {
  std::vector<int> queue, neighbours;
  const auto enqueue = [&](int variable) {
    if (!state_.is_future(variable) || is_queued_[variable]) return;
    is_queued_[variable] = true;
    queue.push_back(variable);
  };
  std::ranges::for_each(changed, enqueue);
  WipeOut emptied;
  for (std::size_t next = 0; next < queue.size(); ++next) {
    const int source = queue[next];
    is_queued_[source] = false;
    if (emptied) continue;
    neighbours.clear();
    for (const auto [number, own] : network_.occurrences[source]) {
      const Constraint& constraint = network_.constraints[number];
      if (constraint.is_entailed()) continue;
      for (int position = 0; position < count(constraint.scope()); ++position) {
        const int other = constraint.scope()[position];
        if (other == source || !state_.is_future(other)) continue;
        if (shared_[other].empty()) neighbours.push_back(other);
        shared_[other].push_back({number, position, own});
      }
    }
    for (const int variable : neighbours) {
      if (!emptied && revise(variable, source)) enqueue(variable);
      if (state_.size(variable) == 0) emptied = variable;
      shared_[variable].clear();
    }
  }
  return emptied;
}

bool LookAhead::revise(int variable, int neighbour) {
  const std::vector<Shared>& shared = shared_[variable];
  const int before = state_.size(variable);
  for (int value = 0; value < state_.width(variable); ++value) {
    if (!state_.has(variable, value)) continue;
    for (const Shared& x : shared)
      network_.constraints[x.constraint].assign(x.revised, network_.domains[variable][value]);
    if (is_supported(neighbour, shared)) continue;
    if (keeps_culprits_) state_.append_parents(neighbour, culprits_);
    tidy(culprits_, variable);
    std::erase(culprits_, neighbour);
    state_.remove(variable, value, culprits_);
  }
  for (const Shared& x : shared) network_.constraints[x.constraint].release(x.revised);
  return state_.size(variable) < before;
}

bool LookAhead::is_supported(int neighbour, const std::vector<Shared>& shared) {
  culprits_.clear();
  for (int value = 0; value < state_.width(neighbour); ++value) {
    const auto allows = [&](const Shared& x) {
      return network_.allows({x.constraint, x.supporting}, network_.domains[neighbour][value],
                             keeps_culprits_ ? &culprits_ : nullptr);
    };
    if (state_.has(neighbour, value) && std::ranges::all_of(shared, allows)) return true;
  }
  return false;
}

} // namespace csl::classic
