#include "search/portfolio.hpp"

#include "search/prover.hpp"

namespace csl {

void Portfolio::start(Request request) {
  for (int thread = 0; thread < (request.lists_all ? 1 : request.workers); ++thread)
    threads_.emplace_back([this, request, thread] {
      try {
        work(request, thread);
      } catch (const Interrupted&) {
      } catch (const std::exception& error) {
        board.fail(error.what());
      }
    });
}

void Portfolio::stop() {
  board.stop = true;
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

std::optional<Values> Portfolio::greedy_solution() {
  Random random(0);
  Search search(problem_, {}, random, board.stop);
  search.brancher.set_greedy(true);
  return search.run(200) == Outcome::kSolution ? std::optional(search.values()) : std::nullopt;
}

void Portfolio::work(Request request, int thread) {
  const std::uint64_t seed = request.seed * 1000 + thread;
  std::unique_ptr<Worker> worker;
  if (request.lists_all)
    worker = std::make_unique<Lister>(problem_, board, seed);
  else
    worker = std::make_unique<Prover>(problem_, board, Style{0.95, thread % 2 == 1}, seed);
  while (!board.stop) worker->take_turn();
}

} // namespace csl
