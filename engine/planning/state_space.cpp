#include "planning/state_space.hpp"

#include <algorithm>
#include <bit>

#include "search/random.hpp"

namespace csl::planning {

StateSpace::StateSpace(const Task& task) : task_(task), is_true_(task.nodes()) {
  int shift = 0;
  for (int first = 0, next = 0; first < task.facts(); first = next) {
    while (next < task.facts() && task.variable_of[next] == task.variable_of[first]) ++next;
    const int bits = std::bit_width(static_cast<unsigned>(next - first - 1));
    if (shift + bits >= 64) ++words_, shift = 0;
    fields_.push_back({first, static_cast<int>(words_) - 1, shift, bits});
    shift += bits;
  }
}

std::size_t StateSpace::ByContent::operator()(int number) const {
  Word hash = 0;
  for (std::size_t i = 0; i < space->words_; ++i)
    hash = Random(hash ^ space->words_of(number)[i]).next();
  return hash;
}

bool StateSpace::ByContent::operator()(int a, int b) const {
  return std::equal(space->words_of(a), space->words_of(a) + space->words_, space->words_of(b));
}

int StateSpace::number_of(const Nodes& state) {
  const std::size_t first = size() * words_;
  pool_.resize(first);
  pool_.resize(first + words_);
  for (int variable = 0; const Field& field : fields_)
    pool_[first + field.word] |= static_cast<Word>(state[variable++] - field.first_fact)
                                 << field.shift;
  return *numbers_.insert(size()).first;
}

Nodes StateSpace::state_at(int number) const {
  Nodes state;
  for (const auto [first_fact, word, shift, bits] : fields_)
    state.push_back(first_fact +
                    static_cast<int>(words_of(number)[word] >> shift & ((Word{1} << bits) - 1)));
  return state;
}

void StateSpace::visit(const Nodes& state) {
  for (const int fact : visited_) is_true_[fact] = false;
  for (const int fact : visited_ = state) is_true_[fact] = true;
  const auto is_true = [&](int node) { return is_true_[node] != 0; };
  for (int node = task_.facts(); const Gate& gate : task_.gates)
    is_true_[node++] = gate.every ? holds(gate.inputs) : std::ranges::any_of(gate.inputs, is_true);
}

bool StateSpace::holds(const Nodes& conditions) const {
  return std::ranges::all_of(conditions, [&](int node) { return is_true_[node] != 0; });
}

std::vector<int> StateSpace::applicable() const {
  std::vector<int> numbers;
  for (int number = 0; number < count(task_.operators); ++number)
    if (holds(task_.operators[number].preconditions)) numbers.push_back(number);
  return numbers;
}

Nodes StateSpace::successor(int number) const {
  Nodes state = visited_;
  for (const Effect& effect : task_.operators[number].effects)
    if (holds(effect.conditions)) state[task_.variable_of[effect.fact]] = effect.fact;
  return state;
}

} // namespace csl::planning
