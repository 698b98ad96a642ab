#include "search/board.hpp"

#include <utility>

namespace csl {
namespace {

constexpr std::size_t kMostListed = 256;

} // namespace

Board::Board(const Problem& problem)
    : objective_(problem.objective), bound_(objective_ ? problem.least(*objective_) : 0) {}

Solution Board::solution() const {
  const std::lock_guard lock(mutex_);
  return solution_;
}

bool Board::offer(Values values) {
  const Value objective = objective_of(values);
  const std::lock_guard lock(mutex_);
  if (objective > best_ || (objective == best_ && stop)) return false;
  solution_ = std::make_shared<const Values>(std::move(values));
  if (objective == best_) return false;
  best_ = objective;
  announce();
  return true;
}

void Board::raise_bound(Value bound) {
  if (bound <= bound_) return;
  const std::lock_guard lock(mutex_);
  bound_ = std::max(bound_.load(), std::min(bound, best_.load()));
  announce();
}

void Board::suggest(Values values) {
  const std::lock_guard lock(mutex_);
  suggestion_ = std::make_shared<const Values>(std::move(values));
}

Solution Board::take_suggestion() {
  const std::lock_guard lock(mutex_);
  return std::exchange(suggestion_, nullptr);
}

void Board::list(Values values) {
  std::unique_lock lock(mutex_);
  listed_.push_back(std::move(values));
  announce();
  while (listed_.size() >= kMostListed && !stop)
    changed_.wait_for(lock, std::chrono::milliseconds(10));
}

std::vector<Values> Board::take_listed() {
  const std::lock_guard lock(mutex_);
  changed_.notify_all();
  return std::exchange(listed_, {});
}

void Board::fail(std::string message) {
  const std::lock_guard lock(mutex_);
  failure_ = std::move(message);
  stop = true;
  announce();
}

std::string Board::failure() const {
  const std::lock_guard lock(mutex_);
  return failure_;
}

bool Board::wait(std::chrono::duration<double> timeout) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, timeout, [&] { return has_news_ || stop; });
  has_news_ = false;
  return stop;
}

void Board::announce() {
  if (bound_ >= best_) stop = true;
  has_news_ = true;
  changed_.notify_all();
}

} // namespace csl
