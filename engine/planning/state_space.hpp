// The states that a search has met, packed and numbered, and the moves between them.
#pragma once

#include <unordered_set>

#include "planning/task.hpp"

namespace csl::planning {

class StateSpace {
public:
  explicit StateSpace(const Task& task);
  StateSpace(const StateSpace&) = delete;

  int size() const { return count(numbers_); }
  std::size_t bytes_each() const { return words_ * sizeof(Word); }
  // New states are numbered in turn from 0.
  int number_of(const Nodes& state);
  Nodes state_at(int number) const;

  // Sets the state that the next three are about.
  void visit(const Nodes& state);
  bool holds(const Nodes& conditions) const;
  std::vector<int> applicable() const;
  Nodes successor(int number) const;

private:
  using Word = std::uint64_t;
  struct Field {
    int first_fact, word, shift, bits;
  };
  struct ByContent {
    const StateSpace* space;
    std::size_t operator()(int number) const;
    bool operator()(int a, int b) const;
  };

  const Word* words_of(int number) const { return &pool_[number * words_]; }

  const Task& task_;
  std::vector<Field> fields_;
  std::size_t words_ = 1;
  std::vector<Word> pool_;
  std::unordered_set<int, ByContent, ByContent> numbers_{0, ByContent{this}, ByContent{this}};
  Nodes visited_;
  std::vector<char> is_true_;
};

} // namespace csl::planning
