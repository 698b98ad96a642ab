// Finds the cheapest way to put a whole job between the operations of the others, whose order
// stays.
#pragma once

#include "insertion/job_graph.hpp"
#include "search/random.hpp"

namespace csl::insertion {

// A branch and bound over the operations' slots, in the job's order (Gröflin and Klinkert 2007
// study the problem). The others' tails give the cost exactly. Their heads are pushed only as far
// as the slots chosen so far need, and a push that comes back to the job is a cycle.
class BestInsertion {
public:
  // In which a job is to start, as near as the slots allow.
  struct Period {
    float from = 0, until = -kNoPath;
  };

  BestInsertion(const Jobs& jobs, Random& random);

  // Inserts the job if it finds slots that keep the cost at most `limit`. Among those with the same
  // finish, it takes the shortest path through the job.
  bool insert(JobGraph& graph, int job, float limit, Period period);
  float cost_of(const JobGraph& graph);

  std::int64_t effort = 0;

private:
  // How far the heads are right, the last rank that has a ceiling, and the size of the journal.
  struct Mark {
    int valid, watched;
    std::size_t logged;
  };
  // The best state seen at a slot.
  struct Visit {
    std::int64_t stamp = -1;
    float time = 0, cost = 0;
  };

  // How an operation in a slot meets the others. It starts at least `source_gap` after the source,
  // and the follower and the waiter start at least their gaps after it. The waiter follows the
  // job's last operation, if that blocks.
  struct Contact {
    float length;
    int source = 0, follower = 0, waiter = 0;
    float source_gap = 0, follower_gap, waiter_gap = 0;

    Contact pushing_none() const { return {length, source, 0, waiter, source_gap, 0, waiter_gap}; }
  };
  struct Offer {
    float rank;
    Slot slot;
  };

  void extend(int depth, float ready);
  int first_place(int depth, int machine, float ready);
  Contact contact_at(int depth, Slot slot) const;
  float cost_with(int depth, float time, const Contact& contact);
  void try_slot(int depth, float ready, Slot slot);
  bool push(int node, float time);
  bool advance(int rank);
  void set(float& place, float value) {
    journal_.emplace_back(&place, std::exchange(place, value));
  }
  void undo(Mark mark);
  float cost_of(const Lanes* ends) const;
#ifdef CSL_CHECKING
  void check(const JobGraph& graph, float old_finish);
#endif

  const Jobs& jobs_;
  Random& random_;
  JobGraph* graph_ = nullptr;
  int job_ = 0, first_ = 0, length_ = 0;
  std::vector<Lanes> tails_, ends_; // `ends_` has a row for each depth
  std::vector<float> ceilings_, instants_; // by node, and the first heads by rank
  std::vector<std::pair<float*, float>> journal_;
  int valid_ = 0, watched_ = 0;
  std::vector<Slot> slots_, best_slots_;
  std::vector<float> times_, best_times_;
  std::vector<int> followers_;
  std::vector<Visit> visits_;
  std::int64_t stamp_ = 0;
  float bound_ = 0, best_finish_ = 0;
  Period period_;
  int steps_left_ = 0;
  double blink_ = 0;
  float time_price_ = 0;
  std::vector<Offer> offers_;
};

} // namespace csl::insertion
