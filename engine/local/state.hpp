// A timetable in which some tasks have a way, a place on their machines and times, and others have
// none yet. The placed tasks keep their arcs, capacities, calendars and deadlines. Other rules may
// be broken, at a price.
#pragma once

#include "local/capacities.hpp"
#include "local/parameters.hpp"
#include "local/stocks.hpp"
#include "local/working.hpp"
#include "schedule/candidate.hpp"
#include "schedule/spans.hpp"

namespace csl::local {

using schedule::kNever;
using schedule::Part;
using schedule::Window;

// A task on a machine.
struct Stop {
  int task, row, slot;
  bool joins = false; // the batch of the one before it
  Value amount;
  Value setup = 0; // from the one before it
  // The latest start at which it and those after it keep their deadlines, and the latest at which
  // they cost no more. Each further unit costs at least the slope.
  Value latest = 0, free_until = 0;
  double slope = 0;
};

// Where a task is to go.
struct Place {
  int task = -1;
  const Way* way = nullptr;
  Value start = 0, least_end = 0; // it goes at the first time from these on
  Value wait = 0, work = 0; // its least start and work for as long as it stays there
  int position = 0; // on its first machine
  Value split = 0; // on its other machines, it follows the tasks that start before this
  bool joins = false; // the batch before it on its first machine
};

// What a task needs of a time.
struct Request {
  Value start, least_end, work, latest_start;
  Value free_from = kInfinity; // the profiles are taken to have room from then on
  Hold batch{-1, 0, 0}; // the load of the batch that it is in
};

// Every change is logged, and can be undone back to a mark. Each costs only what it reaches.
class State {
public:
  // The sums over all tasks and rules.
  struct Totals {
    double hinges = 0, pulls = 0, load = 0, rule_faults = 0, unplaced_faults = 0;
    Value overshoot = 0, ends = 0;
    int broken_rules = 0;
  };
  struct Mark {
    std::size_t changes, nodes;
    Totals totals;
  };

  // No task is placed.
  State(const Analysis& given, const Parameters& tuning);
  State(const State&) = delete;

  const Analysis& analysis;
  const Model& model;
  const Parameters& parameters;
  Expressions expressions;
  Ways ways;
  Capacities capacities;

private:
  Values times_; // by point; kNever unless the task is placed and present

public:
  Stocks stocks;
  // In units of about ten nanoseconds.
  std::int64_t effort() const;
  std::int64_t own_effort = 0;

  Value time(schedule::Point point) const { return times_[point]; }
  Value start(int task) const { return times_[start_of(task)]; }
  Value end(int task) const { return times_[end_of(task)]; }
  // Null if it has no place.
  const Way* way(int task) const { return bookings_[task].way.get(); }
  bool is_present(int task) const { return start(task) != kNever; }
  const std::vector<Stop>& stops(int machine) const { return machines_[machine].stops; }
  // On the machine of that number in its way.
  int position(int task, int machine) const {
    return positions_[analysis.tasks[task].first_slot + machine];
  }
  const std::vector<int>& unplaced() const { return unplaced_; }
  Value variable(int number) const { return variables_[number]; }

  Mark mark();
  void undo_to(const Mark& mark);
  // Forgets the log.
  void commit();

  // Takes a task out. `settle` must follow before the next one is put in.
  void remove(int task);
  // Mends the changeovers behind the tasks that were removed. If it fails, undo.
  bool settle();
  // Puts a task in, and pushes others later as far as that needs. It fails if more than
  // `most_pushed` move that are not `fluid`, or if one misses its deadline. Then undo.
  bool insert(const Place& place, SharedWay way, int most_pushed);
  std::vector<char> fluid; // by task
  // Lets tasks move earlier into the room that removals have left, up to so many.
  void pull(int most_pulled);
  void pull_all();
  void set_variable(int number, Value value);
  // While a variable is open, its local rules are left aside.
  void set_open(int variable, bool is_open);
  // Removes the tasks whose needs or resources other decisions have changed, and lists them.
  void remove_outdated(std::vector<int>& removed);

  // These are in placement.cpp.
  // The first time at which the task fits between its breaks, windows and profiles.
  std::optional<Window> fit(int task, const Way& way, Request request);
  // The first start from this one on for a changeover that is work, or kInfinity.
  Value fit_changeover(int machine, Value start, Value length);
  // When all the tasks before a position on a machine have ended.
  Value free_before(int machine, int position) const;
  // The least start and end that its release and the arcs from placed tasks allow.
  Window earliest_by_arcs(int task) const;

  // These are in costs.cpp.
  // In the program's units.
  double objective();
  // What a search compares: the objective, a pull towards schedules with more room, and the faults.
  double cost();
  // The same for a timetable that is being filled. Ends past the target stand for the finish.
  double partial_cost(bool with_stocks);
  double faults();
  bool is_feasible();
  Value finish();
  Value target() const { return target_; }
  // These two need an empty log.
  void set_target(Value target);
  void raise_weights();
  double unplaced_weight(int task) const { return unplaced_weights_[task]; }
  const std::vector<double>& rule_amounts() const { return rule_amounts_; }
  // What a task's own hinges and its end past the target cost at these times.
  double time_cost(int task, Value start, Value end) const;
  // The part of that which rises with time.
  double lateness_cost(int task, Value end) const;
  // The least that its sink costs more than now, if the task ends then.
  double sink_rise(int task, Value end) const;
  // What pushing a machine's tasks from a position on would cost, so that the first is so much
  // later. Each unit by which one may push tasks elsewhere counts `friction` times its slope.
  double push_cost(int machine, int position, Value delay, double friction, double limit);
  // Brings the limits in a machine's stops up to date, from a position on.
  void summarise(int machine, int position);
  double load_price() const { return load_price_; }
  double end_price() const { return end_price_; }

  // These are in readings.cpp.
  struct Trial {
    double cost; // beyond what fixed weights show, with the faults
    double own_faults; // the amount by which the task's local rules would be broken
    double delay; // that would mend them, as far as can be seen
  };
  // Tries an unplaced task on the expressions. The changeovers are those that it would add on its
  // first machine.
  Trial try_out(int task, const Way& way, Window times, Value work, Value setup_time,
                Value setup_cost);
  // Whether the task is all that some local rule is waiting for.
  bool completes_rule(int task);
  // How far some leaves have to move, all alike and in one direction, for a node to fall to 0. It
  // follows sums, maxima and minima, and is infinite where those show no way.
  double distance_to_zero(int node, const std::function<bool(const Node&)>& moves,
                          int direction) const;
  // What a tariff charges for the task's work at these times, just after they were fitted.
  Value accrued(int task, const Way& way, Window times, const Tariff& tariff);

  // These are in transfer.cpp.
  schedule::Candidate candidate();
  // Places the tasks as given, as far as they fit. It commits.
  void load(const schedule::Candidate& candidate);
  // Leaves no task placed, and commits.
  void clear();

private:
  struct Booking {
    SharedWay way;
    Value wait = 0, work = 0;
    bool is_on_profiles = false;
  };
  struct Machine {
    std::vector<Stop> stops;
    Value setup_time = 0, setup_cost = 0;
    int summarised_from = 0;
  };
  struct Change {
    enum Kind { kTimes, kAttached, kDetached, kVariable, kOpened, kLevel, kRule } kind;
    int subject;
    Value first = 0, second = 0;
    double amount = 0;
  };
  // Tasks by time, the earliest first.
  class Queue {
  public:
    explicit Queue(int size) : is_queued_(size) {}
    bool is_empty() const { return heap_.empty(); }
    void add(int task, Value time);
    int take();
    void clear();

  private:
    std::vector<std::pair<Value, int>> heap_;
    std::vector<char> is_queued_;
  };
  struct OldStop {
    Stop stop;
    int position;
    bool next_joins;
  };

  // These four keep no log.
  void attach(int task);
  void detach(int task);
  void add_stop(int machine, int position, Stop stop, bool next_joins);
  void erase_stop(int machine, int position, bool next_joins);
  void count_changeovers(int machine, int first, int last, int sign);
  void take_profiles(int task, int sign);
  void write_times(int task, Window times);
  void restore_times(const Change& change);
  void restore_booking(int task);
  // Logs a task's times, and takes it off the profiles.
  void lift(int task);
  void set_times(int task, Window times);
  void account(int task, int sign);
  void evict_from(int resource, Window span, std::vector<int>& removed);

  // These are in placement.cpp.
  const Breaks* breaks_of(const Way& way);
  Value end_of_work(int task, const Way& way, Value& start, Value least_end, Value work);
  std::optional<Window> fit_pieces(int task, const Way& way, Request request);
  std::optional<Window> fit_working(int task, const Way& way, Request request);
  void reach_end(int task, const Way& way, Value& start, Value least_end, Value& work);
  Value pour(int task, const Way& way, Value& start, Value work);
  Request request_for(int task, Value start, Value least_end) const;
  std::optional<Window> fit_with_changeovers(int task, Request request);
  bool place(int task, Value start, Value least_end);

  // These are in pushing.cpp.
  void lift_followers(int task, Value end);
  void queue_pushed(int task);
  bool push(int most_pushed);
  void queue_pulled(int task, Window old);
  void pull_task(int task);
  bool pull_group(int task);
  Value earliest_by_stocks(int task);

  // These are in readings.cpp.
  void note_changed(int task);
  void note_resources(const Way& way);
  void follow_changes();
  void weigh_rule(int rule);
  Value work_of(int task);
  void add_spans(int task, const Way& way, Window times, const std::vector<Part>& parts);
  Value accrued_in_turns(const std::vector<Stint>& stints, const Node& leaf) const;
  Value read_task(int task, const Node& leaf);
  Value read_resource(const Node& leaf);
  Value read_neighbour(const Node& leaf);

  double residual() const;
#ifdef CSL_CHECKING
  void check();
  int commits_ = 0;
#endif

  std::vector<Booking> bookings_;
  std::vector<std::vector<Part>> parts_; // by task: its pieces, or else its changeover work
  Stints stints_;
  WorkLayout layout_;
  std::vector<Machine> machines_;
  std::vector<int> positions_; // by slot
  std::vector<int> unplaced_, unplaced_positions_;
  Values variables_;
  std::vector<char> is_open_; // by variable
  Totals totals_;
  Value target_ = kMaxValue;
  double load_price_ = 0, end_price_ = 0;
  std::vector<double> unplaced_weights_, rule_weights_, rule_amounts_;
  std::vector<int> missing_; // by rule: how many of a local one's tasks have no place

  std::vector<Change> changes_;
  std::vector<Booking> old_bookings_;
  std::vector<OldStop> old_stops_;
  std::vector<Part> old_parts_;

  std::vector<int> changed_tasks_, changed_resources_; // since the expressions last followed
  std::vector<char> is_changed_task_, is_changed_resource_;
  bool resources_read_times_ = false;
  std::vector<std::pair<Value, Value>> spans_;
  std::vector<Part> new_parts_;

  Queue pushed_, pulled_;
  std::vector<std::pair<std::int64_t, int>> visits_; // by task: a push, and how often it moved
  std::int64_t pushes_ = 0;
  std::vector<int> group_;
  std::vector<Window> old_group_;
};

} // namespace csl::local
