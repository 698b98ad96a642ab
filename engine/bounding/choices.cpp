#include "bounding/choices.hpp"

#include <algorithm>
#include <map>

namespace csl::bounding {
namespace {

constexpr int kMostOptions = 300'000;
constexpr double kLargestRow = 1e15;

// A sum over options, as it is collected.
struct Weighing {
  std::map<int, Value> weights;
  Value constant = 0;
};

class Gatherer {
public:
  explicit Gatherer(const Problem& problem)
      : problem_(problem), option_of_(2 * problem.lower.size(), -1), tables_(problem.lower.size()) {
    for (const Element& element : problem.elements)
      if (!element.target.is_constant() &&
          std::ranges::all_of(element.options, [](Option x) { return x.value.is_constant(); }))
        tables_[element.target.subject.var()] = &element;
  }

  std::optional<Choices> gather(const Summands& summands) {
    for (const Term& term : summands.terms)
      if (const Element* table = tables_[term.subject.var()]) add_choice(*table);
    for (const Lits& literals : problem_.exactly_ones) add_choice(literals);
    Weighing costs{{}, summands.constant};
    for (const Term& term : summands.terms)
      if (!add(term, costs)) return std::nullopt;
    for (const auto& [option, cost] : costs.weights) choices_.options[option].cost = cost;
    choices_.constant = costs.constant;
    add_rows();
    if (count(choices_.options) > kMostOptions) return std::nullopt;
    return std::move(choices_);
  }

private:
  bool is_boolean(Var var) const { return problem_.upper[var] - problem_.lower[var] == 1; }
  Lit high(Signed x) const { return Lit(x, problem_.least(x) + 1); }
  bool is_taken(Signed x) const {
    return option_of_[x.index()] >= 0 || option_of_[(-x).index()] >= 0;
  }

  void add_choice(const Element& table) {
    Lits literals;
    for (const Option& option : table.options) literals.push_back(option.chosen);
    add_choice(literals);
  }

  // A choice that overlaps an earlier one is left to the rows.
  void add_choice(Lits literals) {
    std::erase_if(literals, [&](Lit x) { return problem_.is_true(~x); });
    std::ranges::sort(literals);
    const auto is_new = [&](Lit x) {
      return is_boolean(x.subject().var()) && x == high(x.subject()) && !is_taken(x.subject());
    };
    if (literals.size() < 2 || !std::ranges::all_of(literals, is_new) ||
        std::ranges::adjacent_find(literals) != literals.end())
      return;
    for (const Lit literal : literals) {
      option_of_[literal.subject().index()] = count(choices_.options);
      choices_.options.push_back({literal, choices_.size()});
    }
    choices_.firsts.push_back(count(choices_.options));
  }

  // These add a weight times a literal or a term. They fail where no choice decides it.
  bool add(Lit literal, Value weight, Weighing& sum) {
    const Signed x = literal.subject();
    if (problem_.is_true(literal)) return sum.constant += weight, true;
    if (problem_.is_true(~literal)) return true;
    if (!is_boolean(x.var())) return false;
    if (!is_taken(x)) add_choice({literal, ~literal});
    if (option_of_[x.index()] >= 0) return sum.weights[option_of_[x.index()]] += weight, true;
    sum.constant += weight;
    sum.weights[option_of_[(-x).index()]] -= weight;
    return true;
  }

  bool add(Term term, Weighing& sum) {
    const auto [x, weight] = term;
    const Element* table = tables_[x.var()];
    if (!table || problem_.is_fixed({x, 0})) {
      sum.constant += weight * problem_.least(x);
      return problem_.most({x, 0}) <= problem_.least(x) + 1 && add(high(x), weight, sum);
    }
    add_choice(*table);
    const Value sign = table->target.subject == x ? 1 : -1;
    return std::ranges::all_of(table->options, [&](const Option& option) {
      const Value value = sign * (option.value.offset - table->target.offset);
      // An option beyond the variable's range never holds, and its product could overflow.
      const bool is_possible = problem_.least(x) <= value && value <= problem_.most({x, 0});
      return add(option.chosen, weight * (is_possible ? value : problem_.most({x, 0})), sum);
    });
  }

  void add_rows() {
    for (const auto& [terms, most, guard] : problem_.linears) {
      Weighing sum;
      if (guard == kTrue && std::ranges::all_of(terms, [&](Term x) { return add(x, sum); }))
        add_row(sum, most, true);
    }
    for (const auto& [from, to, gap, guard] : problem_.edges)
      if (Weighing sum; guard == kTrue && add({from, 1}, sum) && add({-to, 1}, sum))
        add_row(sum, -gap, false);
    for (const Lits& clause : problem_.clauses) add_count(clause, -1);
    for (const Lits& literals : problem_.exactly_ones) {
      const auto choice_of = [&](Lit x) {
        const int option = option_of_[x.subject().index()];
        return option < 0 ? -1 : choices_.options[option].choice;
      };
      const auto [first, last] = std::ranges::minmax(literals, {}, choice_of);
      if (choice_of(first) != choice_of(last)) add_count(literals, 1), add_count(literals, -1);
    }
  }

  // At most one holds or, with a sign of -1, at least one.
  void add_count(const Lits& literals, Value sign) {
    const auto is_known = [&](Lit x) {
      return x.subject().var() == 0 || is_boolean(x.subject().var());
    };
    Weighing sum;
    if (std::ranges::all_of(literals, is_known) &&
        std::ranges::all_of(literals, [&](Lit x) { return add(x, sign, sum); }))
      add_row(sum, sign, false);
  }

  void add_row(const Weighing& sum, Value most, bool may_be_bin) {
    Row row{{}, most - sum.constant};
    double reach = 0;
    int last_choice = -1;
    for (const auto& [option, weight] : sum.weights) {
      if (weight == 0) continue;
      row.entries.push_back({option, weight});
      reach += std::abs(static_cast<double>(weight));
      const Choices::Option& own = choices_.options[option];
      may_be_bin &=
          weight > 0 && own.bin < 0 && own.choice != std::exchange(last_choice, own.choice);
    }
    if (row.entries.size() < 2 || reach + std::abs(static_cast<double>(row.most)) > kLargestRow)
      return;
    if (!may_be_bin || row.most < 0) return choices_.rows.push_back(std::move(row));
    for (const auto [option, weight] : row.entries)
      choices_.options[option].bin = count(choices_.bins), choices_.options[option].size = weight;
    choices_.bins.push_back(std::move(row));
  }

  const Problem& problem_;
  Choices choices_;
  std::vector<int> option_of_; // for each signed variable, the option in which it is high
  std::vector<const Element*> tables_; // for each variable, a lookup among constants that gives it
};

} // namespace

std::optional<Choices> choices_of(const Problem& problem, const Summands& summands) {
  if (count(problem.lower) > kMostOptions) return std::nullopt;
  return Gatherer(problem).gather(summands);
}

} // namespace csl::bounding
