// Accounts for every constraint of a problem as part of a project, or gives up.
#include <algorithm>
#include <map>

#include "model/project.hpp"

namespace csl {
namespace {

struct NoProject {};

void expect(bool holds) {
  if (!holds) throw NoProject{};
}

// The heuristics count time in 32 bits.
constexpr Value kLongestProject = Value{1} << 30;
constexpr int kNobody = -1;

class Recogniser {
public:
  explicit Recogniser(const Problem& problem)
      : problem_(problem), owners_(problem.lower.size(), kNobody) {}

  Project recognise() {
    expect(problem_.objective && !problem_.objective->subject.is_negated() &&
           !problem_.objective->is_constant());
    expect(problem_.clauses.empty() && problem_.maxima.empty() && problem_.products.empty() &&
           problem_.calendars.empty());
    expect(problem_.objective_unit == 1);
    makespan_ = problem_.objective->subject;
    for (const Lits& literals : problem_.exactly_ones)
      for (const Lit literal : literals)
        expect(choices_.emplace(literal.subject().var(), &literals).second);
    read_durations();
    read_resources();
    for (const Edge& edge : problem_.edges) read_edge(edge);
    finish_activities();
    sort_activities();
    expect(!project_.capacities.empty() && owners_[makespan_.var()] == kNobody);
    project_.problem = &problem_;
    return std::move(project_);
  }

private:
  void claim(Var var, int activity) {
    expect(var != 0 && (owners_[var] == kNobody || owners_[var] == activity));
    owners_[var] = activity;
  }

  int activity_of(Signed x) {
    expect(!x.is_negated());
    if (owners_[x.var()] == kNobody) {
      claim(x.var(), count(project_.activities));
      project_.activities.emplace_back().start = x.var();
      project_.activities.back().margin[kBackward] = -kMaxValue;
    }
    return owners_[x.var()];
  }

  // A duration that depends on the mode is an Element, and `start + size == end` in two halves.
  void read_durations() {
    std::map<Signed, const Element*> elements;
    for (const Element& element : problem_.elements)
      expect(elements.emplace(element.target.subject, &element).second);
    expect(problem_.linears.size() == 2 * elements.size());
    std::map<Signed, int> halves;
    for (const auto& [terms, most, guard] : problem_.linears) {
      expect(terms.size() == 3 && most == 0 && guard == kTrue &&
             std::ranges::all_of(terms, [](Term x) { return x.weight == 1; }));
      const bool is_mirrored = terms[0].subject.is_negated();
      const auto term = [&](int i) { return is_mirrored ? -terms[i].subject : terms[i].subject; };
      const int number = activity_of(term(0));
      const View size{term(1), 0}, end{-term(2), 0};
      expect(elements.contains(size.subject) && elements[size.subject]->target == size &&
             !end.subject.is_negated());
      Activity& activity = project_.activities[number];
      expect(activity.start == term(0).var() &&
             (activity.size.is_constant() || (activity.size == size && activity.end == end)));
      const int seen = halves[size.subject] += is_mirrored ? 2 : 1;
      expect(seen == 3 || activity.size.is_constant());
      if (seen == 3) continue;
      expect(owners_[size.subject.var()] == kNobody && owners_[end.subject.var()] == kNobody);
      claim(size.subject.var(), number);
      claim(end.subject.var(), number);
      activity.size = size;
      activity.end = end;
      const std::vector<Option>& options = elements[size.subject]->options;
      expect(!options.empty());
      open_modes(number, options[0].chosen, 0);
      expect(activity.modes.size() == options.size());
      for (const auto& [chosen, value] : options) {
        expect(value.is_constant());
        mode_of(activity, chosen).duration = value.offset;
      }
    }
  }

  void open_modes(int number, Lit chosen, Value duration) {
    Activity& activity = project_.activities[number];
    const Mode common = activity.modes.empty() ? Mode{duration, kTrue, {}} : activity.modes[0];
    const auto choice = choices_.find(chosen.subject().var());
    activity.modes.clear();
    for (const Lit literal : choice == choices_.end() ? Lits{chosen, ~chosen} : *choice->second) {
      claim(literal.subject().var(), number);
      activity.modes.push_back({common.duration, literal, common.needs});
    }
  }

  static Mode& mode_of(Activity& activity, Lit chosen) {
    const auto mode = std::ranges::find(activity.modes, chosen, &Mode::chosen);
    expect(mode != activity.modes.end());
    return *mode;
  }

  void read_resources() {
    for (const Disjunctive& machine : problem_.disjunctives) {
      expect(!machine.setups && !machine.is_redundant);
      for (const Interval& x : machine.intervals) read_use(x, 1);
      project_.capacities.push_back(1);
    }
    for (const auto& [intervals, demands, capacity] : problem_.cumulatives) {
      for (int i = 0; i < count(intervals); ++i) {
        expect(capacity.is_constant() && demands[i].is_constant() &&
               demands[i].offset <= capacity.offset);
        read_use(intervals[i], demands[i].offset);
      }
      project_.capacities.push_back(capacity.offset);
    }
  }

  void read_use(const Interval& x, Value amount) {
    const int number = activity_of(x.start.subject);
    Activity& activity = project_.activities[number];
    expect(x.start == View{Signed::plus(activity.start), 0});
    if (activity.modes.empty()) activity.modes.push_back({x.size.offset, kTrue, {}});
    if (x.present != kTrue && activity.modes.size() == 1)
      open_modes(number, x.present, x.size.offset);
    const std::span modes = x.present == kTrue ? std::span(activity.modes)
                                               : std::span(&mode_of(activity, x.present), 1);
    for (Mode& mode : modes) {
      expect(x.size.is_constant() ? x.size.offset == mode.duration : x.size == activity.size);
      expect(mode.duration > 0 &&
             (mode.needs.empty() || mode.needs.back().resource != count(project_.capacities)));
      mode.needs.push_back({count(project_.capacities), amount});
    }
  }

  void read_edge(const Edge& edge) {
    expect(edge.guard == kTrue && edge.from != makespan_ && edge.gap >= 0);
    const int from = activity_of(edge.from);
    Value lag = edge.gap;
    if (const Activity& earlier = project_.activities[from]; earlier.end.is_constant()) {
      expect(earlier.start == edge.from.var());
      lag -= earlier.modes.empty() ? 0 : earlier.modes[0].duration;
    } else {
      expect(earlier.end.subject == edge.from);
    }
    if (edge.to == makespan_) {
      Value& margin = project_.activities[from].margin[kBackward];
      margin = std::max(margin, lag);
      return;
    }
    const int to = activity_of(edge.to);
    expect(project_.activities[to].start == edge.to.var());
    project_.activities[to].links[kForward].push_back({from, lag});
    project_.activities[from].links[kBackward].push_back({to, lag});
  }

  void finish_activities() {
    Value length = 0;
    for (Activity& activity : project_.activities) {
      if (activity.modes.empty()) activity.modes.push_back({0, kTrue, {}});
      activity.margin[kForward] = problem_.lower[activity.start];
      // Every activity must end by the makespan, if only through one that follows it.
      const bool is_followed =
          std::ranges::any_of(activity.links[kBackward], [](Link x) { return x.lag >= 0; });
      expect(activity.margin[kForward] >= 0 && (is_followed || activity.margin[kBackward] >= 0));
      activity.margin[kBackward] = std::max<Value>(0, activity.margin[kBackward]);
      Value step = 0;
      for (const Link link : activity.links[kBackward]) step = std::max(step, link.lag);
      length += step + std::ranges::max_element(activity.modes, {}, &Mode::duration)->duration;
      expect(length + activity.margin[kForward] < kLongestProject / 2 &&
             activity.margin[kBackward] < kLongestProject / 4);
      expect(activity.margin[kForward] < kLongestProject / 4);
    }
    for (const Lits& literals : problem_.exactly_ones) {
      expect(!literals.empty());
      if (owners_[literals[0].subject().var()] != kNobody) continue;
      for (const Lit literal : literals) {
        claim(literal.subject().var(), count(project_.activities));
        project_.unused_choices.push_back(literal == literals[0] ? literal : ~literal);
      }
    }
  }

  // Depth first, which keeps the steps of a job side by side in memory.
  void sort_activities() {
    std::vector<Activity>& activities = project_.activities;
    std::vector<int> waiting, places(activities.size()), ready;
    for (const Activity& activity : activities) waiting.push_back(count(activity.links[kForward]));
    for (int i = count(activities) - 1; i >= 0; --i)
      if (waiting[i] == 0) ready.push_back(i);
    std::vector<Activity> sorted;
    while (!ready.empty()) {
      const int next = ready.back();
      ready.pop_back();
      places[next] = count(sorted);
      for (const Link link : activities[next].links[kBackward])
        if (--waiting[link.other] == 0) ready.push_back(link.other);
      sorted.push_back(std::move(activities[next]));
    }
    expect(sorted.size() == activities.size());
    activities = std::move(sorted);
    const int n = count(activities);
    for (const Side side : {kForward, kBackward}) {
      Values& leads = project_.leads[side];
      leads.resize(n);
      for (int k = 0; k < n; ++k) {
        const int i = side == kForward ? k : n - 1 - k;
        leads[i] = activities[i].margin[side];
        for (Link& link : activities[i].links[side]) {
          link.other = places[link.other];
          leads[i] =
              std::max(leads[i], leads[link.other] + activities[link.other].shortest() + link.lag);
        }
      }
    }
  }

  const Problem& problem_;
  Project project_{};
  Signed makespan_;
  std::vector<int> owners_; // the activity that each variable belongs to
  std::map<Var, const Lits*> choices_;
};

} // namespace

std::optional<Project> recognise_project(const Problem& problem) {
  try {
    return Recogniser(problem).recognise();
  } catch (const NoProject&) {
    return std::nullopt;
  }
}

} // namespace csl
