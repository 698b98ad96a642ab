#include "model/knapsacks.hpp"

#include <algorithm>
#include <map>

namespace csl {
namespace {

constexpr int kFewestItems = 6, kMostItems = 100;
constexpr int kMostCostsEach = 3, kMostUsersOfAVariable = 50;
constexpr std::int64_t kMostSurrogateTerms = 500'000;
constexpr double kLargestSurrogate = 1e17;

struct Size {
  double weight = 0, reach = 0;
  bool is_weighted = false;
};

Size size_of(const Problem& problem, const Linear& linear) {
  Size size{0, std::abs(static_cast<double>(linear.most))};
  for (const auto& [x, weight] : linear.terms) {
    const Value largest = std::max({Value{1}, -problem.least(x), -problem.least(-x)});
    size.weight = std::max(size.weight, static_cast<double>(weight));
    size.reach += static_cast<double>(weight) * static_cast<double>(largest);
    size.is_weighted |= weight != linear.terms[0].weight;
  }
  return size;
}

} // namespace

std::vector<Knapsack> find_knapsacks(const Problem& problem) {
  const std::vector<Linear>& sums = problem.linears;
  const auto is_long = [](const Linear& x) {
    return x.guard == kTrue && count(x.terms) >= kFewestItems;
  };
  std::map<Signed, std::vector<int>> users;
  for (int number = 0; number < count(sums); ++number)
    if (is_long(sums[number]))
      for (const Term& term : sums[number].terms) users[term.subject].push_back(number);
  std::vector<Knapsack> found;
  std::int64_t terms = 0;
  for (int demand = 0; demand < count(sums); ++demand) {
    const int length = count(sums[demand].terms);
    if (!is_long(sums[demand]) || length > kMostItems) continue;
    std::map<int, int> shared;
    for (const Term& term : sums[demand].terms)
      if (const auto& others = users[-term.subject]; count(others) <= kMostUsersOfAVariable)
        for (const int cost : others) ++shared[cost];
    const Size own = size_of(problem, sums[demand]);
    for (int taken = 0; const auto& [cost, items] : shared) {
      // The shorter is the demand. The two halves of an equation are next to each other.
      const int other_length = count(sums[cost].terms);
      if (std::pair(other_length, cost) < std::pair(length, demand) || 4 * items < 3 * length ||
          (cost == demand + 1 && items == other_length))
        continue;
      const Size other = size_of(problem, sums[cost]);
      if (!(own.is_weighted || other.is_weighted) ||
          own.weight * other.reach + other.weight * own.reach > kLargestSurrogate)
        continue;
      terms += std::int64_t{items} * other_length;
      if (terms > kMostSurrogateTerms) return found;
      found.push_back({cost, demand});
      if (++taken == kMostCostsEach) break;
    }
  }
  return found;
}

} // namespace csl
