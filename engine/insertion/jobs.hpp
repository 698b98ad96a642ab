// A relaxation of a schedule to jobs that are chains of operations, each on at most one machine.
// It keeps setups, blocking, bundles, a finish, and a tardiness for each job.
#pragma once

#include "model/project.hpp"
#include "schedule/lanes.hpp"

namespace csl::insertion {

constexpr int kNoMachine = -1;

struct Way {
  int machine;
  float length;
};

// A job's nodes are the starts of its operations, one after another, and then its end.
struct Operation {
  int activity = -1; // -1 for a job's end
  int job = -1;
  float release = 0;
  float lag = 0; // from the end of the operation before it
  float rest = 0; // the least time from its start to the job's end
  bool blocks = false; // it holds its machine until the next one starts
  std::vector<Way> ways; // as the activity's modes
  std::vector<int> setup_rows; // by way
};

// A *sink* is an end that costs something: a job's, or the finish. The cost is the sum over the
// sinks of the weight times the excess over the due date.
struct Jobs {
  Project shop;
  std::vector<Operation> nodes; // node 0 stands for none
  std::vector<int> firsts; // by job, and one more
  bool has_blocking = false, has_setups = false;
  bool is_permutation = false; // all machines take the jobs in one order
  int width = 0; // of a row of sinks, in lanes; the first sink is the finish
  std::vector<Lanes> dues, weights;
  std::vector<Lanes> reach; // a row for each job: from its end to each sink

  int size() const { return count(firsts) - 1; }
  int end_of(int job) const { return firsts[job + 1] - 1; }
  float setup(int machine, int row, int next_row) const {
    const schedule::Resource& resource = shop.model->structure.resources[shop.resources[machine]];
    return static_cast<float>(resource.setup(row, next_row));
  }
};

// Empty unless the precedences form chains, and the model is small enough for a pass over all of it
// to follow each insertion.
std::optional<Jobs> relax_to_jobs(const schedule::Model& model);

} // namespace csl::insertion
