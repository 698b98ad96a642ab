// Runs workers on threads until the problem is settled or the caller stops them.
#pragma once

#include <thread>

#include "portfolio/crew.hpp"

namespace csl {

class Portfolio {
public:
  explicit Portfolio(Problem given) : problem(std::move(given)), board(problem) {}
  ~Portfolio() { stop(); }

  void start(int workers, std::uint64_t seed, bool lists_all);
  void stop();

  const Problem problem;
  Board board;

private:
  std::unique_ptr<Site> site_;
  std::vector<std::thread> threads_;
};

} // namespace csl
