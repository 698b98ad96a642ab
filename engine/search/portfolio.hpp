// Runs workers on threads until the problem is settled or the caller stops them.
#pragma once

#include <thread>

#include "search/board.hpp"

namespace csl {

struct Request {
  int workers = 1;
  std::uint64_t seed = 0;
  bool lists_all = false;
};

class Portfolio {
public:
  explicit Portfolio(Problem problem) : problem_(std::move(problem)), board(problem_) {}
  ~Portfolio() { stop(); }

  void start(Request request);
  void stop();
  std::optional<Values> greedy_solution();

private:
  void work(Request request, int thread);

  const Problem problem_;
  std::vector<std::thread> threads_;

public:
  Board board;
};

} // namespace csl
