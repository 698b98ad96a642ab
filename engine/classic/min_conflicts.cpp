#include "classic/min_conflicts.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace csl::classic {
namespace {

constexpr int kLeastTenure = 3, kTenureSpread = 10;
constexpr double kWalkChance = 0.02;

} // namespace

MinConflicts::MinConflicts(Network& network, std::uint64_t seed)
    : network_(network), random_(seed), places_(network.constraints.size(), -1) {
  for (const Values& domain : network.domains) {
    values_.push_back(random_.below(count(domain)));
    network.assign(count(values_) - 1, domain[values_.back()]);
    tabu_until_.emplace_back(domain.size());
  }
}

Outcome MinConflicts::run(Value bound, std::int64_t most_repairs) {
  network_.set_bound(bound);
  for (int constraint = 0; constraint < count(places_); ++constraint) refresh(constraint);
  fewest_ = count(violated_);
  for (const std::int64_t limit = repairs + most_repairs; !violated_.empty(); ++repairs) {
    network_.check_stop();
    const int variable = pick_variable();
    if (variable < 0 || repairs == limit) return Outcome::kPaused;
    move(variable, best_value(variable));
  }
  return Outcome::kSolution;
}

// One of those at fault for a violated constraint, or -1 if no change could satisfy that.
int MinConflicts::pick_variable() {
  std::vector<int> culprits;
  network_.constraints[random_.pick(violated_)].blame(culprits);
  std::erase(culprits, network_.variables());
  return culprits.empty() ? -1 : random_.pick(culprits);
}

// A tabu value is taken only if it gives the fewest violations so far.
int MinConflicts::best_value(int variable) {
  const int width = count(network_.domains[variable]), current = values_[variable];
  if (random_.chance(kWalkChance)) return random_.below(width);
  const int elsewhere = count(violated_) - conflicts_of(variable, current);
  int best = current, least = std::numeric_limits<int>::max(), ties = 0;
  for (int value = 0; value < width; ++value) {
    const int conflicts = conflicts_of(variable, value);
    const bool is_tabu = tabu_until_[variable][value] > repairs;
    if (conflicts > least || (is_tabu && elsewhere + conflicts >= fewest_)) continue;
    ties = conflicts < std::exchange(least, conflicts) ? 1 : ties + 1;
    if (random_.below(ties) == 0) best = value;
  }
  return best;
}

int MinConflicts::conflicts_of(int variable, int value) {
  network_.check_stop();
  network_.assign(variable, network_.domains[variable][value]);
  network_.checks += count(network_.occurrences[variable]);
  return static_cast<int>(std::ranges::count_if(network_.occurrences[variable], [&](Occurrence x) {
    return network_.constraints[x.constraint].is_violated();
  }));
}

void MinConflicts::move(int variable, int value) {
  if (const int left = std::exchange(values_[variable], value); left != value)
    tabu_until_[variable][left] = repairs + kLeastTenure + random_.below(kTenureSpread);
  network_.assign(variable, network_.domains[variable][value]);
  for (const Occurrence& at : network_.occurrences[variable]) refresh(at.constraint);
  fewest_ = std::min(fewest_, count(violated_));
}

void MinConflicts::refresh(int constraint) {
  int& place = places_[constraint];
  if (network_.constraints[constraint].is_violated() == (place >= 0)) return;
  if (place < 0) {
    place = count(violated_);
    violated_.push_back(constraint);
    return;
  }
  violated_[place] = violated_.back();
  places_[violated_.back()] = place;
  violated_.pop_back();
  place = -1;
}

Values MinConflicts::values() const {
  Values values;
  for (int variable = 0; variable < network_.variables(); ++variable)
    values.push_back(network_.domains[variable][values_[variable]]);
  return values;
}

} // namespace csl::classic
