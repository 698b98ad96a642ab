#include "core/analysis.hpp"

#include <algorithm>
#include <utility>

namespace csl {
namespace {

constexpr int kDeepestMinimisation = 12;

} // namespace

const LearntClause& Analysis::analyse(const Lits& conflict) {
  needs_.resize(2 * trail_.variables());
  involved_.clear();
  kept_.clear();
  learnt_.literals.clear();
  level_start_ = trail_.level_start(trail_.level());
  open_ = 0;
  for (const Lit literal : conflict) require(literal);
  if (resolve_to_one_literal() != kAtRoot) {
    for (const Lit literal : involved_)
      if (const Need& need = needs_[literal.subject().index()]; need.event != kAtRoot)
        kept_.push_back(need.event);
    std::ranges::sort(kept_);
    kept_.erase(std::unique(kept_.begin(), kept_.end()), kept_.end());
    minimise();
    write_learnt();
  }
  for (const Lit literal : involved_) needs_[literal.subject().index()].event = kAtRoot;
#ifdef CSL_CHECKING
  check_learnt(conflict);
#endif
  return learnt_;
}

inline void Analysis::require(Lit literal) {
  Need& need = needs_[literal.subject().index()];
  if (need.event != kAtRoot && need.bound >= literal.bound()) return;
  const EventId event = trail_.cause_of(literal);
  if (event == kAtRoot) return;
  open_ += (event >= level_start_) - (need.event >= level_start_);
  need = {literal.bound(), event};
  involved_.push_back(literal);
}

// Weak explanations can leave the conflict with no literal from the level on which it arose.
bool Analysis::move_to_highest_level() {
  std::vector<EventId> events;
  for (const Lit literal : involved_) events.push_back(needs_[literal.subject().index()].event);
  std::ranges::sort(events);
  events.erase(std::unique(events.begin(), events.end()), events.end());
  if (events.empty() || events.back() == kAtRoot) return false;
  level_start_ = trail_.level_start(trail_[events.back()].level);
  open_ = static_cast<int>(events.end() - std::ranges::lower_bound(events, level_start_));
  return true;
}

EventId Analysis::resolve_to_one_literal() {
  EventId event = trail_.size();
  while (open_ > 0 || move_to_highest_level()) {
    solver_.check_stop();
    do --event;
    while (need_of(event).event != event);
    if (open_ == 1) return event;
    Need& need = need_of(event);
    need.event = kAtRoot;
    --open_;
    if (const Reason reason = trail_[event].reason; reason.owner == Reason::kClause)
      solver_.clauses.mark_useful(reason.data);
    reasons_.clear();
    explain(Lit(trail_[event].literal.subject(), need.bound), event);
    for (const Lit literal : reasons_) require(literal);
  }
  return kAtRoot;
}

inline void Analysis::explain(Lit literal, EventId event) {
  [[maybe_unused]] const auto first = count(reasons_);
  solver_.explain(literal, event, reasons_);
#ifdef CSL_CHECKING
  steps_.emplace_back(reasons_.begin() + first, reasons_.end()).push_back(~literal);
#endif
}

// Drops each literal that earlier ones imply (Sörensson and Biere 2009). Going by trail order keeps
// two literals from each excusing the other.
void Analysis::minimise() {
  ++stamp_;
  findings_.resize(std::max<std::size_t>(findings_.size(), trail_.size()));
  level_stamps_.resize(std::max<std::size_t>(level_stamps_.size(), trail_.level() + 1));
  reasons_.clear();
  const EventId asserting = kept_.back();
  std::erase_if(kept_, [&](EventId event) {
    const bool is_first_of_level =
        std::exchange(level_stamps_[trail_[event].level], stamp_) != stamp_;
    const Lit literal(trail_[event].literal.subject(), need_of(event).bound);
    return event != asserting && !is_first_of_level && is_implied(literal, event, event, 0);
  });
}

bool Analysis::is_implied(Lit literal, EventId event, EventId candidate, int depth) {
  if (trail_[event].reason.owner == Reason::kDecision || depth > kDeepestMinimisation) return false;
  solver_.check_stop();
  const auto first = count(reasons_);
  explain(literal, event);
  bool holds = true;
  for (int i = first, last = count(reasons_); holds && i < last; ++i) {
    const Lit reason = reasons_[i];
    const Need& need = needs_[reason.subject().index()];
    if (need.event != kAtRoot && need.event < candidate && need.bound >= reason.bound()) continue;
    const EventId cause = trail_.cause_of(reason);
    if (cause == kAtRoot) continue;
    const Finding known = findings_[cause];
    if (known.stamp == stamp_ && (!known.is_implied || known.bound >= reason.bound())) {
      holds = known.is_implied;
      continue;
    }
    holds = level_stamps_[trail_[cause].level] == stamp_ &&
            is_implied(reason, cause, candidate, depth + 1);
    findings_[cause] = {stamp_, reason.bound(), holds};
  }
  reasons_.resize(first);
  return holds;
}

void Analysis::write_learnt() {
  learnt_.level = kept_.size() > 1 ? trail_[kept_[kept_.size() - 2]].level : 0;
  learnt_.lbd = 0;
  int previous_level = -1;
  for (auto event = kept_.rbegin(); event != kept_.rend(); ++event) {
    learnt_.literals.push_back(~Lit(trail_[*event].literal.subject(), need_of(*event).bound));
    learnt_.lbd += std::exchange(previous_level, trail_[*event].level) != trail_[*event].level;
  }
}

} // namespace csl
