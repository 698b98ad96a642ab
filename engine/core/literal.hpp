// The engine's small value types. Every fact is a lower bound on a signed variable.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace csl {

using Value = std::int64_t;
using Var = std::uint32_t;
using Values = std::vector<Value>;

// Bounds and offsets stay within this, so that a sum of three still fits in a literal.
constexpr Value kMaxValue = Value{1} << 37;
constexpr Value kInfinity = Value{1} << 62;
constexpr Var kMaxVariables = Var{1} << 23;

// A variable or its negation. Variable 0 is the constant 0.
class Signed {
public:
  constexpr Signed() = default;
  static constexpr Signed plus(Var var) { return at(2 * var); }
  static constexpr Signed at(std::uint32_t index) {
    Signed result;
    result.index_ = index;
    return result;
  }

  constexpr std::uint32_t index() const { return index_; }
  constexpr Var var() const { return index_ >> 1; }
  constexpr bool is_negated() const { return index_ & 1; }
  constexpr Signed operator-() const { return at(index_ ^ 1); }
  constexpr auto operator<=>(const Signed&) const = default;
  Value in(const Values& values) const { return is_negated() ? -values[var()] : values[var()]; }

private:
  std::uint32_t index_ = 0;
};

// The fact `subject >= bound`. A Boolean is a 0..1 variable.
class Lit {
public:
  constexpr Lit() = default;
  constexpr Lit(Signed subject, Value bound) : bits_(bound * (1 << kShift) + subject.index()) {}

  constexpr Signed subject() const { return Signed::at(bits_ & ((1 << kShift) - 1)); }
  constexpr Value bound() const { return bits_ >> kShift; }
  constexpr Lit operator~() const { return Lit(-subject(), 1 - bound()); }
  constexpr auto operator<=>(const Lit&) const = default;
  bool in(const Values& values) const { return subject().in(values) >= bound(); }

  constexpr Value bits() const { return bits_; }
  static constexpr Lit from_bits(Value bits) {
    Lit result;
    result.bits_ = bits;
    return result;
  }

private:
  static constexpr int kShift = 24;
  Value bits_ = 0;
};

constexpr Lit kTrue{};
constexpr Lit kFalse = ~kTrue;
using Lits = std::vector<Lit>;

// A signed variable plus a constant.
struct View {
  Signed subject;
  Value offset = 0;

  constexpr bool is_constant() const { return subject.var() == 0; }
  constexpr Lit at_least(Value value) const { return Lit(subject, value - offset); }
  constexpr Lit at_most(Value value) const { return Lit(-subject, offset - value); }
  // The value that a literal on this view's variable gives the view at least.
  constexpr Value least_under(Lit literal) const { return literal.bound() + offset; }
  constexpr View operator-() const { return {-subject, -offset}; }
  constexpr View operator+(Value shift) const { return {subject, offset + shift}; }
  constexpr auto operator<=>(const View&) const = default;
  Value in(const Values& values) const { return subject.in(values) + offset; }
};

template <class Container> constexpr int count(const Container& items) {
  return static_cast<int>(items.size());
}

} // namespace csl
