// Brings a schedule nearer to an old one by annealing. A move lifts a few tasks around one that is
// out of place and puts them down again, which may push others later or pull them earlier.
#pragma once

#include "repair/timetable.hpp"
#include "schedule/publisher.hpp"
#include "search/random.hpp"
#include "search/shared_state.hpp"
#include "search/worker.hpp"

namespace csl {

class Repair final : public Worker {
public:
  Repair(const schedule::Model& model, schedule::Publisher& publisher, SharedState& shared,
         std::uint64_t seed)
      : problem_(model.problem), publisher_(publisher), shared_(shared), random_(seed),
        state_(model) {}

  std::int64_t take_turn() override;
  // Its schedules keep breaking rules that it does not know of.
  bool is_spent() const override { return failures_ >= 3; }

private:
  void start_cycle();
  void finish_cycle();
  void try_move(int seed);
  void ruin(int seed);
  void lift(int piece);
  bool place(int piece);
  bool pull(int piece, Value latest);
  bool make_room(int piece, Value start);
  Value cost_of(int piece) const;

  const Problem& problem_;
  schedule::Publisher& publisher_;
  SharedState& shared_;
  Random random_;
  schedule::State state_; // only its choices count
  std::optional<Timetable> timetable_;
  std::vector<std::pair<int, Value>> lifted_; // with the start that each had
  std::vector<int> queue_, scratch_;
  std::vector<std::int64_t> touched_at_, entered_at_;
  Values best_starts_;
  Value cost_ = 0, least_cost_ = 0, first_cost_ = 0, typical_length_ = 1;
  std::int64_t move_ = 0, cycle_start_ = 0, cycle_length_ = 0, effort_ = 0;
  double temperature_ = 0, push_chance_ = 0;
  int cycles_ = 0, failures_ = 0;
};

} // namespace csl
