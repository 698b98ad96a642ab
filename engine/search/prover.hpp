// The complete search: it tightens the cost bound after each solution and keeps what it learnt.
#pragma once

#include "search/board.hpp"
#include "search/search.hpp"
#include "search/worker.hpp"

namespace csl {

class Prover final : public Worker {
public:
  Prover(const Problem& problem, Board& board, Style style, std::uint64_t seed);
  void take_turn() override;

private:
  bool catch_up();
  void bisect_by_propagation();
  void run_round();

  const Problem& problem_;
  Board& board_;
  Random random_;
  Search search_;
  View objective_;
  Solution followed_;
  bool has_bisected_ = false;
  int rounds_ = 0;
  Value stride_ = 1; // how far below the best the next round aims
};

// Lists every solution that differs in a shown variable.
class Lister final : public Worker {
public:
  Lister(const Problem& problem, Board& board, std::uint64_t seed);
  void take_turn() override;

private:
  Board& board_;
  Random random_;
  Search search_;
  std::vector<bool> is_shown_;
  int rounds_ = 0;
};

} // namespace csl
