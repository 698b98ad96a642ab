// Finds the leaves that need no search, since the rules say what they had best be.
//
// A follower is a number or a truth that only its own rules would ever have higher, such as an
// arrival time, a load so far, or whether a depot is open. It takes the least value that they
// allow. A choice that rules force while some condition holds follows them too, and is free
// otherwise.
#pragma once

#include "values/clauses.hpp"

namespace csl::values {

// While no `excuse` holds, the follower that `index` picks is at least `(amount - offset) / scale`.
struct Push {
  struct Target {
    double key;
    int leaf;
    double offset;
  };

  std::vector<Operand> excuses;
  NodeSum amount;
  double scale = 1;
  std::optional<Operand> index;
  std::vector<Target> targets;
};

// While no `excuse` holds, the follower lies in one of the windows.
struct Windows {
  struct Window {
    std::vector<NodeSum> openings, closings;
  };

  int leaf;
  std::vector<Operand> excuses;
  std::vector<Window> windows;
};

enum class Role : char { kFree, kLeast, kForced };

struct Followers {
  std::vector<Role> roles; // of each leaf
  std::vector<Push> pushes;
  std::vector<Windows> windows;
};

Followers find_followers(const Formula& formula, const Clauses& clauses);

} // namespace csl::values
