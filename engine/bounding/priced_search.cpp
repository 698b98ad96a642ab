#include "bounding/priced_search.hpp"

#include <numeric>

namespace csl::bounding {
namespace {

constexpr std::int64_t kEffortInAPricedTurn = 20'000;
constexpr int kRootTriesAtOnce = 5, kMostRootTries = 3000;
constexpr int kRootPatience = 15, kNodesInAPart = 100;

} // namespace

PricedSearch::PricedSearch(const Problem& problem, const Choices& choices, SharedState& shared,
                           double proving, std::uint64_t seed)
    : problem_(problem), choices_(choices), shared_(shared), proving_(proving), random_(seed),
      prover_(problem, choices, shared), prices_(prover_.lagrangian.first_prices()),
      bound_(problem.least(*problem.objective)) {
  prover_.lagrangian.focus(prover_.trail());
}

std::int64_t PricedSearch::take_turn() {
  const std::int64_t began = effort();
  for (int steps = 0;
       effort() + steps < began + kEffortInAPricedTurn && !is_spent() && !shared_.stop; ++steps) {
    if (!diver_)
      price_root();
    else if (static_cast<double>(prover_.effort()) < proving_ * static_cast<double>(effort()))
      prove();
    else
      improve();
  }
  return 1 + effort() - began;
}

void PricedSearch::raise_bound(Value bound) {
  bound_ = std::max(bound_, bound);
  shared_.raise_bound(bound_ > problem_.most(*problem_.objective) ? kInfinity : bound_);
}

void PricedSearch::price_root() {
  Lagrangian& root = prover_.lagrangian;
  const Value ceiling = std::min(shared_.best() - 1, problem_.most(*problem_.objective));
  root.ascend(prices_, ceiling, kRootTriesAtOnce, kRootPatience);
  raise_bound(root.bound());
  if (!root.has_settled() && (root_tries_ += kRootTriesAtOnce) < kMostRootTries) return;
  root.weigh(prices_);
  rises_.assign(choices_.options.size(), 1e18);
  for (const int option : root.open_options()) rises_[option] = root.rise_with(option);
  diver_.emplace(problem_, choices_, shared_);
}

void PricedSearch::prove() {
  if (prover_.is_exhausted()) {
    prover_.plant(prices_, std::max(bound_, shared_.bound()) + stride_ - 1, {}, false);
    planted_at_ = prover_.effort();
  }
  prover_.grow();
  if (!prover_.is_exhausted()) return;
  raise_bound(prover_.ceiling() + 1);
  // Each tree repeats the one before, which is small waste only if it is a few times as large.
  const std::int64_t spent = prover_.effort() - planted_at_;
  stride_ = spent < 2 * last_proof_   ? std::min(2 * stride_, kMaxValue)
            : spent > 6 * last_proof_ ? (stride_ + 1) / 2
                                      : stride_;
  last_proof_ = spent;
}

// Each kind of part adapts its size so that about half of its searches finish.
void PricedSearch::improve() {
  if (diver_->is_exhausted() || nodes_left_ <= 0) {
    if (dives_ > 1)
      sizes_[part_] = std::clamp(sizes_[part_] * (diver_->is_exhausted() ? 1.05 : 1 / 1.05), 2.0,
                                 2.0 + choices_.size());
    const Solution best = shared_.incumbent();
    is_whole_ = dives_++ == 0 || !best;
    part_ = choices_.bins.size() > 2 && random_.chance(0.5) ? kFewBins : kDoubtful;
    diver_->plant(prices_, kInfinity, is_whole_ ? Lits() : kept_of(*best), true);
    nodes_left_ = is_whole_ ? dives_ * (200 + choices_.size()) : kNodesInAPart;
  }
  diver_->grow();
  if (is_whole_ && diver_->is_exhausted()) shared_.raise_bound(kInfinity);
  --nodes_left_;
}

// It frees the choices in a few bins, or those in which the prices favour another option.
Lits PricedSearch::kept_of(const Values& solution) {
  std::vector<double> ranks(choices_.bins.size() + 1);
  for (double& rank : ranks) rank = random_.fraction();
  std::vector<std::pair<double, Lit>> taken;
  for (int choice = 0; choice < choices_.size(); ++choice) {
    int own = -1;
    double rival = 1e18;
    for (int i = choices_.firsts[choice]; i < choices_.firsts[choice + 1]; ++i) {
      if (choices_.options[i].holds.in(solution))
        own = i;
      else
        rival = std::min(rival, rises_[i]);
    }
    if (own < 0) continue;
    const double margin = rival - rises_[own], luck = random_.fraction();
    const double rank = part_ == kFewBins ? ranks[choices_.options[own].bin + 1] + 1e-6 * luck
                        : margin < 0      ? luck
                                          : luck * (1 + margin);
    taken.emplace_back(rank, choices_.options[own].holds);
  }
  std::ranges::sort(taken);
  Lits kept;
  for (int i = static_cast<int>(sizes_[part_]); i < count(taken); ++i)
    kept.push_back(taken[i].second);
  return kept;
}

} // namespace csl::bounding
