// Serial schedule generation for projects with one mode for each activity (Kolisch 1996).
#pragma once

#include "model/project.hpp"

namespace csl {

class SerialScheduler {
public:
  // It keeps a number for each resource and time, so both must be modest.
  static bool suits(const Project& project);
  explicit SerialScheduler(const Project& project);

  // Starts each activity as early as it can, lowest key first among those that may go next.
  // Then shifts them all right and left until that gains nothing (Valls, Ballestín and Quintanilla
  // 2005).
  Schedule build(Side side, const Values& keys);
  // The number of activities placed so far.
  std::int64_t effort() const { return effort_; }

private:
  // Four resources share a word, with a guard bit above each amount.
  using Word = std::uint64_t;
  struct Claim {
    int offset; // of the word's row in `room_`
    Word amounts;
  };

  void order_by(Side side, const Values& keys);
  void reverse_order(int makespan);
  int place_all(Side side);
  int place(int activity, int earliest);

  const Project& project_;
  int horizon_;
  int used_until_;
  bool has_overlaps_ = false; // a link lets its activities run at the same time
  std::vector<int> durations_;
  std::vector<std::vector<Claim>> claims_;
  std::vector<Word> capacities_, room_;
  std::vector<int> order_, ends_, scratch_, counts_;
  std::int64_t effort_ = 0;
};

} // namespace csl
