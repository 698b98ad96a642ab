// A heap of variables by score, in which a score can change. The standard library has none.
#pragma once

#include "core/literal.hpp"

namespace csl {

class VsidsHeap {
public:
  void resize(Var variables) {
    scores_.resize(variables);
    places_.resize(variables, kOutside);
  }

  bool empty() const { return heap_.empty(); }
  Var top() const { return heap_.front(); }
  double score(Var var) const { return scores_[var]; }

  void insert(Var var) {
    if (places_[var] != kOutside) return;
    heap_.push_back(var);
    rise(var, count(heap_) - 1);
  }

  void pop() {
    places_[heap_.front()] = kOutside;
    const Var last = heap_.back();
    heap_.pop_back();
    if (!heap_.empty()) sink(last, 0);
  }

  void set_score(Var var, double score) {
    const bool is_higher = score > scores_[var];
    scores_[var] = score;
    if (places_[var] == kOutside) return;
    if (is_higher)
      rise(var, places_[var]);
    else
      sink(var, places_[var]);
  }

  void scale(double factor) {
    for (double& score : scores_) score *= factor;
  }

private:
  static constexpr int kOutside = -1;

  void put(Var var, int place) {
    heap_[place] = var;
    places_[var] = place;
  }

  void rise(Var var, int place) {
    for (; place > 0 && scores_[heap_[(place - 1) / 2]] < scores_[var]; place = (place - 1) / 2)
      put(heap_[(place - 1) / 2], place);
    put(var, place);
  }

  void sink(Var var, int place) {
    for (int child = 2 * place + 1; child < count(heap_); child = 2 * place + 1) {
      child += child + 1 < count(heap_) && scores_[heap_[child + 1]] > scores_[heap_[child]];
      if (scores_[heap_[child]] <= scores_[var]) break;
      put(heap_[child], place);
      place = child;
    }
    put(var, place);
  }

  std::vector<double> scores_;
  std::vector<int> places_;
  std::vector<Var> heap_;
};

} // namespace csl
