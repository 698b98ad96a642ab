"""Whether start times can keep a schedule's rules, whatever its durations turn out to be."""

from __future__ import annotations

from math import inf
from typing import Literal, NamedTuple

from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.measures import Measure
from csl.model.record import replaced
from csl.model.solution import Solution
from csl.solving.uncertainty.dynamic import dynamic_conflict
from csl.solving.uncertainty.earliest import earliest
from csl.solving.uncertainty.network import (
    ORIGIN,
    Cause,
    Conflict,
    Edge,
    Network,
    as_planned,
    at_longest,
    at_shortest,
)
from csl.solving.uncertainty.openings import Time
from csl.solving.uncertainty.order import Order
from csl.solving.uncertainty.retiming import retimed
from csl.verify.placing import place
from csl.verify.violation import Violations


class Control(NamedTuple):
    """Strong control has its `times`, none its `conflict`, and unknown its `obstacle`.

    Unknown control may have a conflict too, which rests on what is assumed.
    """

    verdict: Literal["strong", "dynamic", "none", "unknown"]
    times: list[Time] | None = None
    conflict: Conflict | None = None
    obstacle: Cause | None = None

    @property
    def is_safe(self) -> bool:
        return self.verdict in ("strong", "dynamic")


def best_order(model: FlatModel, solution: Solution, deadline: Deadline) -> tuple[Order, Control]:
    """A schedule leaves open who takes over from whom on a resource, so it tries some ways."""
    order = Order(model, solution, deadline)
    control = control_of(order, deadline)
    for forecast in (None, as_planned) if order.network.links and not solution.links else ():
        if not control.is_safe:
            other = Order(model, solution, deadline, forecast)
            if (found := control_of(other, deadline)).is_safe:
                order, control = other, found
    return order, control


def control_of(order: Order, deadline: Deadline) -> Control:
    network = order.network
    if not any(x.is_uncertain for x in network.activities):
        return Control("strong", list(network.times))
    if not network.doubts and (times := _fixed_times(order, deadline)):
        return Control("strong", times)
    relaxed, assumptions = network.relaxed(), network.assumptions()
    if isinstance(found := earliest(relaxed, at_longest, at_longest, deadline), Conflict):
        return Control("none", conflict=found)
    calendars = [x.hours for x in network.activities if x.hours]
    obstacles = [*network.doubts, *network.unread, *assumptions, *calendars]
    # Unless something has to wait for less than an uncertain end, the longest case is the worst.
    ends = {x.end for x in network.activities if x.is_uncertain}
    has_lags = any(edge.second in ends for edge in network.edges)
    if has_lags and (conflict := dynamic_conflict(_without_calendars(relaxed), deadline)):
        return Control("none", conflict=conflict)
    if not obstacles:
        return Control("dynamic")
    longest = earliest(network, at_longest, at_longest, deadline)
    conflict = longest if isinstance(longest, Conflict) else None
    if has_lags and not (isinstance(longest, Conflict) or network.doubts or network.unread):
        for anchors in (longest, network.times)[: 1 + bool(calendars)]:
            if not (conflict := dynamic_conflict(_confined(network, [*anchors]), deadline)):
                return Control("dynamic")
    return Control("unknown", conflict=conflict, obstacle=obstacles[0])


def _fixed_times(order: Order, deadline: Deadline) -> list[Time] | None:
    """A rule that no edges stand for is tried on the earliest starts, and near the schedule's."""
    network, signs = order.network, dict[tuple[Expr, int], bool]()
    unread = [x.holds for x in network.unread if x.holds is not None]
    if not all(_never_gains(order, truth, 1, signs) for truth in unread):
        return None
    for floors in (None, network.times)[: 1 + bool(unread)]:
        if isinstance(
            times := earliest(network, at_shortest, at_longest, deadline, floors), Conflict
        ):
            return None
        if not unread:
            return times
        if all(map(place(order.model, retimed(order, times), Violations()).value, unread)):
            return times
    return None


def _never_gains(order: Order, term: Term, sign: int, known: dict[tuple[Expr, int], bool]) -> bool:
    """Whether, with all starts fixed, no longer duration can raise the signed term."""
    if not isinstance(term, Expr) or not order.reader.is_timed(term):
        return True
    if (term, sign) in known:
        return known[term, sign]
    parts = [(x, way) for x in ex.operands_of(term) for way in (1, -1)]
    match term:
        case ex.TaskValue(part="start"):
            return True
        case ex.TaskValue(task=task):
            return sign < 0 or not (task.is_uncertain() or task.spans)
        case ex.Makespan():
            return sign < 0
        case Measure():
            return not any(x.is_uncertain() or x.spans for x in term.tasks())
        case ex.Precedence() | ex.NoOverlap():
            tasks = term.tasks if isinstance(term, ex.NoOverlap) else [term.first]
            return not any(x.is_uncertain() or x.spans for x in tasks)
        case ex.Sum():
            parts = [(x, sign if weight > 0 else -sign) for x, weight in term.terms.items()]
        case ex.Greatest() | ex.Junction() | ex.Deferred():
            parts = [(x, sign) for x in ex.operands_of(term)]
        case ex.Not() | ex.Comparison(relation="<" | "<="):
            parts = [(x, -sign) for x in ex.operands_of(term)]
        case ex.Lookup() if not order.reader.is_timed(term.index):
            parts = [(x, sign) for x in term.options.values()]
    known[term, sign] = all(_never_gains(order, *part, known) for part in parts)
    return known[term, sign]


def _without_calendars(network: Network) -> Network:
    """Work that pauses may end when it likes, once it has had its longest time."""
    edges = [Edge(x.start, x.end, x.longest) for x in network.activities if x.pauses]
    activities = [x for x in network.activities if not x.pauses]
    return replaced(network, edges=network.edges + edges, activities=activities)


def _confined(network: Network, anchors: list[Time]) -> Network:
    """Each activity keeps to the opening of its anchor, or starts right there if it may pause."""
    edges, activities = list(network.edges), []
    for activity in network.activities:
        if calendar := activity.calendar:
            anchor, start, hours = anchors[activity.start], activity.start, activity.hours
            opens, closes = calendar.around(anchor)
            is_cut = activity.pauses and anchor + activity.longest > closes
            if is_cut and calendar.fit(anchor, activity.longest) == anchor:
                opens, closes = anchor, calendar.finish(anchor, activity.longest)
                shortest = calendar.finish(anchor, activity.shortest) - anchor
                activity = replaced(activity, shortest=shortest, longest=closes - anchor)
            edges.append(Edge(ORIGIN, start, int(opens), hours))
            edges += [Edge(activity.end, ORIGIN, -int(closes), hours)] if closes != inf else []
        activities.append(activity)
    return replaced(network, edges=edges, activities=activities)
