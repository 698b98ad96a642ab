"""Whether start times can keep a schedule's rules, whatever its durations turn out to be."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple

from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel, Task
from csl.model.limits import Deadline
from csl.model.measures import Measure
from csl.model.record import replaced
from csl.model.solution import Solution
from csl.solving.uncertainty.dependent import Case
from csl.solving.uncertainty.dynamic import dynamic_conflict
from csl.solving.uncertainty.earliest import earliest
from csl.solving.uncertainty.network import (
    ORIGIN,
    Cause,
    Conflict,
    Edge,
    Length,
    Network,
    as_planned,
    at_longest,
    at_shortest,
)
from csl.solving.uncertainty.openings import Time
from csl.solving.uncertainty.order import Order
from csl.solving.uncertainty.reading import timing_of
from csl.solving.uncertainty.retiming import retimed
from csl.verify.placing import place
from csl.verify.violation import Violations


class Control(NamedTuple):
    """A verdict on whether starts can be chosen safely, with its evidence.

    Strong control has its `times`, none its `conflict`, and unknown its `obstacle`.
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
    if not order.is_uncertain():
        return Control("strong", list(network.times))
    if network.inexact:
        return Control("unknown", obstacle=network.inexact[0])
    if not network.doubts and (times := _any_fixed_times(order, deadline)):
        return Control("strong", times)
    if network.frozen:
        return Control("unknown", obstacle=network.frozen[0])
    relaxed, assumptions = network.relaxed(), network.assumptions()
    if isinstance(found := earliest(relaxed, at_longest, at_longest, deadline), Conflict):
        return Control("none", conflict=found)
    calendars = [x.hours for x in network.activities if x.hours]
    obstacles = [*network.doubts, *network.unread, *assumptions, *calendars]
    # Unless something has to wait for less than an uncertain end, the longest case is the worst.
    ends = {x.end for x in network.activities if x.is_uncertain}
    has_lags = any(edge.second in ends for edge in network.edges)
    if order.dependent.formulas:
        if control := _by_cases(order, deadline):
            return control
    elif has_lags and (
        conflict := dynamic_conflict(without_calendars(relaxed, at_longest), deadline)
    ):
        return Control("none", conflict=conflict)
    if not obstacles:
        return Control("dynamic")
    longest = earliest(network, at_longest, at_longest, deadline)
    conflict = longest if isinstance(longest, Conflict) else None
    if has_lags and not (isinstance(longest, Conflict) or network.doubts or network.unread):
        for anchors in (longest, network.times) if calendars else (longest,):
            if not (conflict := dynamic_conflict(confined(network, anchors), deadline)):
                return Control("dynamic")
    return Control("unknown", conflict=conflict, obstacle=obstacles[0])


def _by_cases(order: Order, deadline: Deadline) -> Control | None:
    """Control with dependent durations, from cases of the durations that they depend on.

    One case with a conflict shows that there is none. If every task only waits for the past, it
    can start as soon as it is ready, and then it is enough that no case has a conflict.
    """
    network, dependent = order.network, order.dependent
    known = [x for x in dependent.formulas if dependent.sources(x) is not None]
    cases, are_all = dependent.cases(known)
    has_calendars = any(x.calendar for x in network.activities)
    is_safe = are_all and not (network.doubts or network.unread or has_calendars)
    has_lags = bool(network.backward(network.edges))
    is_safe &= not has_lags
    # A duration that is left open here could give away what the dynamic test takes to be unknown.
    is_reacting = has_lags and len(known) == len(dependent.formulas)
    for case in cases if known else ():
        if short := [x for x in known if dependent.length(x, case) < 0 and _is_exact(x, order)]:
            cause = Cause(f"the duration of {short[0].name}", short[0].durations()[0].span)
            edge = Edge(*network.points[short[0]], 0, cause)
            return Control("none", conflict=Conflict([edge], [], 1))
        fixed = _in_case(order, case, set(known))
        found = earliest(relaxed := fixed.relaxed(), at_longest, at_longest, deadline)
        if isinstance(found, Conflict):
            return Control("none", conflict=found)
        plain = without_calendars(relaxed, at_longest)
        if is_reacting and (conflict := dynamic_conflict(plain, deadline)):
            return Control("none", conflict=conflict)
        if is_safe and fixed.assumptions():
            is_safe = not isinstance(earliest(fixed, at_longest, at_longest, deadline), Conflict)
    return Control("dynamic") if is_safe else None


def _is_exact(task: Task, order: Order) -> bool:
    """Whether its formula leaves no choice about its duration."""
    duration = timing_of(task, order.evaluation)[0]
    return duration is not None and duration.least is duration.most


def _in_case(order: Order, case: Case, dependents: set[Task]) -> Network:
    """The network in which the case's tasks, and those that depend on them, are certain."""
    network, activities = order.network, []
    for activity in network.activities:
        if (task := activity.depends or activity.task) and (task in case or task in dependents):
            length = max(0, order.dependent.length(task, case) - activity.done)
            length = min(length, activity.longest) if task.preemptive else length
            activity = replaced(activity, planned=length, shortest=length, longest=length)
            is_settled = _is_exact(task, order) or task in order.reader.stretching
            # With a calendar it may also be held to more of a capacity than it needs.
            if activity.depends and is_settled and not (task.preemptive or activity.calendar):
                activity.assumption = None
        activities.append(activity)
    return replaced(network, activities=activities)


def _any_fixed_times(order: Order, deadline: Deadline) -> list[Time] | None:
    """A rule that no edges stand for is tried on the earliest starts, and near the schedule's."""
    if (times := fixed_times(order, deadline)) or not order.network.unread:
        return times
    return fixed_times(order, deadline, order.network.times)


def fixed_times(
    order: Order, deadline: Deadline, floors: Sequence[Time] | None = None
) -> list[Time] | None:
    """The earliest starts, from the floors on, if they keep every rule whatever the durations."""
    network, signs = order.network, dict[tuple[Expr, int], bool]()
    unread = [x.holds for x in network.unread if x.holds is not None]
    if unread and order.dependent.formulas:  # for which the longest case need not be the worst
        return None
    if not all(_never_gains(order, truth, 1, signs) for truth in unread):
        return None
    if isinstance(times := earliest(network, at_shortest, at_longest, deadline, floors), Conflict):
        return None
    if unread and not all(
        map(place(order.model, retimed(order, times), Violations()).value, unread)
    ):
        return None
    return times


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


def without_calendars(network: Network, length: Length) -> Network:
    """Work that pauses may end when it likes, once it has had that length."""
    edges = [Edge(x.start, x.end, length(x)) for x in network.activities if x.pauses]
    activities = [x for x in network.activities if not x.pauses]
    return replaced(network, edges=network.edges + edges, activities=activities)


def confined(network: Network, anchors: Sequence[Time]) -> Network:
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
                planned = calendar.finish(anchor, activity.planned) - anchor
                activity = replaced(
                    activity, planned=planned, shortest=shortest, longest=closes - anchor
                )
            edges.append(Edge(ORIGIN, start, int(opens), hours))
            edges += [Edge(activity.end, ORIGIN, -int(closes), hours)] if closes != inf else []
        activities.append(activity)
    return replaced(network, edges=edges, activities=activities)
