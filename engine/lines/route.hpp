// The jobs on one line in order, with their times and what they cost.
#pragma once

#include <limits>

#include "lines/plant.hpp"

namespace csl::lines {

constexpr double kUnfit = std::numeric_limits<double>::infinity();

struct Member {
  int job;
  const Way* way;
  bool joins; // the batch of the one before
  bool is_cleaned = false; // a cleaning comes before it, even if the stock would last
  Value wait = 0; // it starts no sooner
};

// All that the rest of a line depends on.
struct Cursor {
  Value free = 0, level = 0;
  int row = 0;

  bool operator==(const Cursor&) const = default;
};

// A job alone, or a batch.
struct Stop {
  int first, size; // among the members
  int row;
  Value release, deadline, work, most_work, load, soiling;
  bool is_cleaned = false;
  Value start = 0, cleaning = -1; // when it starts, and when a cleaning before it does
  Value latest = 0; // start from which the rest can still be in time, if no break is in the way
  Value finish = 0; // the greatest from here on
  double cost = 0;
  Cursor after{};
};

struct Insertion {
  double rise = kUnfit;
  Member member{};
  int stop = 0;
};

// Always taking the best place would miss what pays only for several jobs together.
struct Manner {
  bool is_eager = false; // an optional job goes in even at a loss
  bool is_hasty = false; // no job waits
};

class Route {
public:
  Route(const Plant& plant, const Line& line) : plant_(&plant), line_(&line) {}

  const std::vector<Member>& members() const { return members_; }
  const std::vector<Stop>& stops() const { return stops_; }
  Value start_at(int position) const {
    return std::prev(std::ranges::upper_bound(stops_, position, {}, &Stop::first))->start;
  }
  double cost() const { return cost_; }
  Value finish() const { return stops_.empty() ? 0 : stops_[0].finish; }
  // Stops that are late, and cleanings past those that the line has.
  int faults() const { return faults_; }

  // These leave the route to be timed again.
  void append(Member member) { members_.push_back(member); }
  void insert(const Insertion& insertion);
  void erase(int position);
  // The next cleaning from a position on is done only if it is needed.
  void forget_cleaning(int position);
  void retime();

  // Improves on `best` if the job can run this way for less. It skips a few places at random, and
  // on a long line those far from `near`. `finish` is that of all lines.
  void find_place(int job, const Way& way, Value near, Value finish, Manner manner, Random& random,
                  Insertion& best) const;

  mutable std::int64_t effort = 0;

private:
  Stop stop_of(const Member& member) const;
  Value best_wait(const Member& member, int place, Value finish, Random& random,
                  double& cost) const;
  Cursor before(int stop) const {
    return stop ? stops_[stop - 1].after : Cursor{0, line_->cleanings.first_level, 0};
  }
  // Times a stop with an extra job or -1, moves the cursor past it, and sets its cost and own
  // finish.
  void advance(Cursor& cursor, Stop& stop, int extra, const Way& way) const;
  Value run(Cursor& cursor, const Stop& stop, const Job& job, const Way& way) const;
  double time_cost(const Job& job, const Way& way, Value start, Value end, Value& finish) const;
  double rise_with(Stop stop, int job, const Way& way, int place, int resume, Value finish,
                   double limit) const;

  const Plant* plant_;
  const Line* line_;
  std::vector<Member> members_;
  std::vector<Stop> stops_;
  double cost_ = 0;
  int faults_ = 0, cleanings_ = 0;
};

// Beside 1 for the finish of all lines, the weight of the mean finish of a line.
constexpr double kMeanFinishWeight = 0.5;

} // namespace csl::lines
