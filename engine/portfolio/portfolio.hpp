// Runs workers on threads until the problem is settled or the caller stops them.
#pragma once

#include <thread>

#include "portfolio/search_thread.hpp"

namespace csl {

class Portfolio {
public:
  explicit Portfolio(Problem given) : problem(std::move(given)), shared(problem) {}
  ~Portfolio() { stop(); }

  void start(int workers, std::uint64_t seed, bool lists_all);
  void stop();

  const Problem problem;
  SharedState shared;

private:
  std::unique_ptr<WorkerPool> pool_;
  std::vector<std::thread> threads_;
};

} // namespace csl
