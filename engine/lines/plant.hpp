// A schedule seen as independent lines: each job runs on one of them, and waits for no other job.
// Parallel machines, ovens and vehicle routes all have this form. It keeps changeovers, batches,
// calendars, windows, cleanings and budgets, and leaves out arcs, helpers and other resources.
#pragma once

#include "schedule/state.hpp"

namespace csl::lines {

// A share of something that all jobs together must not overdraw, such as a van's load.
struct Draw {
  int budget;
  double amount;
};

// A mode with its picks.
struct Way {
  int line, row;
  Value work, most_work, load;
  Value soiling; // what it consumes of the stock that its line's cleanings refill
  double price;
  const Breaks* breaks;
  std::vector<Draw> draws;
  Values decisions;
};

struct Rate {
  const Tariff* tariff;
  double weight;
};

struct Job {
  int task;
  Value release, deadline;
  bool is_optional;
  std::vector<Way> ways;
  std::vector<Rate> rates;
  bool has_time_costs = false;
  bool may_wait = false; // for a lower rate, or so as not to be early
};

// Optional tasks that refill a stock on one line. The next one is put in wherever that runs short.
struct Cleanings {
  int stock = -1;
  Value first_level = 0, full_level = 0;
  std::vector<Job> spares;
};

struct Line {
  int machine;
  const schedule::Resource* resource;
  const schedule::ResourceUse* use;
  int width;
  const float* prices; // of each changeover
  double busy_weight = 0;
  Cleanings cleanings;
  int kind = 0; // the same for lines that differ only in their budgets
  bool is_plain = true; // a job on it starts as soon as its changeover is over, at no further cost

  float price(int row, int next_row) const { return prices[row * width + next_row]; }
  bool has_batches() const { return resource->sharing == Sharing::kBatches; }
};

struct Plant {
  const schedule::Model* model;
  std::vector<Job> jobs;
  std::vector<Line> lines;
  std::vector<double> limits; // by budget
  double constant = 0;
  std::vector<std::vector<float>> price_tables;
};

// It is empty if the schedule is mostly something else.
std::unique_ptr<Plant> relax_to_lines(const schedule::Model& model);

} // namespace csl::lines
