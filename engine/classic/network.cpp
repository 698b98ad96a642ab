#include "classic/network.hpp"

#include "core/solver.hpp"

namespace csl::classic {

Network::Network(std::vector<Values> listed, const std::vector<Values>& nodes, const Values& roots)
    : domains(std::move(listed)), occurrences(domains.size() + 1) {
  std::vector<Node> graph;
  for (const Values& row : nodes) {
    graph.push_back({static_cast<Kind>(row[0]), {row[1], row[2]}, row[3], {}});
    for (std::size_t i = 4; i < row.size(); i += 2)
      graph.back().operands.push_back({static_cast<int>(row[i]), row[i + 1]});
  }
  for (const Value root : roots) {
    const Constraint& constraint = constraints.emplace_back(graph, static_cast<int>(root));
    for (int position = 0; position < count(constraint.scope()); ++position)
      occurrences[constraint.scope()[position]].push_back({count(constraints) - 1, position});
  }
}

void Network::assign(int variable, Value value) {
  for (const auto [constraint, position] : occurrences[variable])
    constraints[constraint].assign(position, value);
}

void Network::release(int variable) {
  for (const auto [constraint, position] : occurrences[variable])
    constraints[constraint].release(position);
}

bool Network::allows(Occurrence at, Value value, std::vector<int>* culprits) {
  check_stop();
  ++checks;
  Constraint& constraint = constraints[at.constraint];
  constraint.assign(at.position, value);
  const bool is_violated = constraint.is_violated();
  if (is_violated && culprits) constraint.blame(*culprits);
  constraint.release(at.position);
  return !is_violated;
}

bool Network::has_support(int number, const std::vector<Values>& candidates) {
  Constraint& constraint = constraints[number];
  for (int position = 0; position < count(candidates); ++position)
    if (candidates[position].size() == 1) constraint.assign(position, candidates[position][0]);
  const bool is_supported = extends(constraint, candidates, 0);
  for (int position = 0; position < count(candidates); ++position) constraint.release(position);
  return is_supported;
}

bool Network::extends(Constraint& constraint, const std::vector<Values>& candidates, int position) {
  check_stop();
  if (constraint.is_violated() || constraint.is_entailed()) return constraint.is_entailed();
  while (candidates[position].size() == 1) ++position;
  for (const Value value : candidates[position]) {
    constraint.assign(position, value);
    if (extends(constraint, candidates, position + 1)) return true;
  }
  constraint.release(position);
  return false;
}

void Network::check_stop() const {
  if (stop.load(std::memory_order_relaxed)) throw Interrupted{};
}

} // namespace csl::classic
