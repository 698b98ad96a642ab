// Reads the doubles that describe a model's structure.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <stdexcept>

#include "core/literal.hpp"

namespace csl {

// Braced lists are evaluated from left to right, which is the order of the numbers.
template <class Reader> class NumberReader {
public:
  explicit NumberReader(std::span<const double> numbers) : numbers_(numbers) {}

  double number() {
    if (position_ >= numbers_.size())
      throw std::invalid_argument("the encoded structure is cut short");
    return numbers_[position_++];
  }
  // Anything larger than the engine's values only says "never" or "always".
  Value whole() {
    constexpr auto kMost = static_cast<double>(4 * kMaxValue);
    return static_cast<Value>(std::clamp(number(), -kMost, kMost));
  }
  int index() { return static_cast<int>(whole()); }
  bool flag() { return number() != 0; }
  std::vector<int> indices() { return list(&NumberReader::index); }

  template <class T, class Owner> std::vector<T> list(T (Owner::*item)()) {
    std::vector<T> items(static_cast<std::size_t>(whole()));
    for (T& entry : items) entry = (static_cast<Reader*>(this)->*item)();
    return items;
  }
  template <class T, class Owner> std::optional<T> optional(T (Owner::*item)()) {
    return flag() ? std::optional((static_cast<Reader*>(this)->*item)()) : std::nullopt;
  }

  Signed subject() {
    const Value code = whole();
    const Signed variable = Signed::plus(static_cast<Var>(std::abs(code)));
    return code < 0 ? -variable : variable;
  }
  View view() { return {subject(), whole()}; }
  Lit literal() {
    const Signed variable = subject();
    return Lit(variable, variable.is_negated() ? 0 : 1);
  }

protected:
  std::size_t position_ = 0;

private:
  std::span<const double> numbers_;
};

} // namespace csl
