// Moves that form and break up batches. Each edits the state, or returns false.
#pragma once

#include "schedule/state.hpp"

namespace csl::schedule {

class BatchMoves {
public:
  BatchMoves(State& state, Random& random);

  bool apply() const { return !tasks_.empty(); }
  // A task goes into a batch of its family, which waits for it and lasts long enough.
  bool join();
  // A task goes just before or after its batch. If it is alone, it sheds what it waited for.
  bool leave();

private:
  const Link* batch_link(int task) const;
  // Fills `members_` with the tasks that run with the link's.
  void gather(const Link& link);
  // Makes the first of `members_` wait and stretch just as far as the others need.
  void settle();
  void release(int task);

  State& state_;
  const Model& model_;
  Random& random_;
  std::vector<int> tasks_, members_;
};

} // namespace csl::schedule
