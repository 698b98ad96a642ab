#pragma once

#include "core/trail.hpp"

namespace csl {

class Box;

// Cheaper propagators reach their fixpoint before a dearer one runs.
enum class Cost { kCheap, kModerate, kDear };

class Propagator {
public:
  explicit Propagator(Trail& trail) : trail_(trail) {}
  virtual ~Propagator() = default;

  // The signed variables whose rising lower bound may allow an inference.
  virtual std::vector<Signed> triggers() const = 0;
  virtual Cost cost() const { return Cost::kCheap; }

  // Returns false on a failure. It need not reach a fixpoint, as its own inferences wake it again,
  // but it must fail when its variables are fixed and break the constraint.
  virtual bool propagate() = 0;

  // Appends literals that were true before `moment` and imply `wanted`, which is the literal
  // inferred with `data` or a weaker one. The default suits inferences made through `infer`.
  virtual void explain(Lit /*wanted*/, std::int32_t data, EventId /*moment*/, Lits& out) const {
    trail_.read_literals(data, out);
  }

#ifdef CSL_CHECKING
  // Whether separate, naive code shows that the constraint has no solution in the box.
  virtual bool refutes(const Box& box) const = 0;
#endif

  void set_number(std::int32_t number) { number_ = number; }

protected:
  bool infer_lazily(Lit literal, std::int32_t data) { return trail_.set(literal, {number_, data}); }

  bool infer(Lit literal, std::span<const Lit> because) {
    return trail_.is_true(literal) || infer_lazily(literal, trail_.note_literals(because));
  }
  bool infer(Lit literal, std::initializer_list<Lit> because) {
    return infer(literal, std::span(because.begin(), because.end()));
  }

  // Infers what holds only if `present` does: the literal itself, or else absence if it is false.
  bool infer_if(Lit present, Lit literal, Lits& because) {
    const bool is_present = trail_.is_true(present);
    if (!is_present && !trail_.is_false(literal)) return true;
    because.push_back(is_present ? present : ~literal);
    return infer(is_present ? literal : ~present, because);
  }

  Lit current_least(View x) const { return x.at_least(trail_.least(x)); }

  Trail& trail_;

private:
  std::int32_t number_ = 0;
};

// Declares `refutes` in a checking build. Its definitions are in checking/.
#ifdef CSL_CHECKING
#define CSL_CHECKED bool refutes(const Box& box) const override
#else
#define CSL_CHECKED static_assert(true)
#endif

} // namespace csl
