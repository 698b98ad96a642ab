"""Lays a resource's capacity lines and opening hours out in time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from math import inf
from operator import itemgetter

from csl.compiler import algebra
from csl.model.clock import DAY, WEEK, Clock
from csl.model.expressions import Term, Truth
from csl.model.flat import CapacityLine, Hours, Period, Resource, Spans
from csl.model.tariff import ENDLESS


def paint(lines: Sequence[CapacityLine]) -> list[Period]:
    """Lays the other lines over the first in order, so that later ones win."""
    starts, tops = [0], [lines[0]]
    for line in lines[1:]:
        for start, end in line.times or ():
            if end > (start := max(start, 0)):
                first, last = bisect_left(starts, start), bisect_right(starts, end)
                tops[first:last] = [line, tops[last - 1]]
                starts[first:last] = [start, end]
    return [
        Period(start, line.capacity, line.span)
        for position, (start, line) in enumerate(zip(starts, tops, strict=True))
        if position == 0 or line.capacity != tops[position - 1].capacity
    ]


def repainted(periods: Sequence[Period], spans: Spans, capacity: Term) -> list[Period]:
    """The periods, with another capacity in some spans."""
    lines = [CapacityLine(x.capacity, x.span, [(x.start, ENDLESS)]) for x in periods]
    return [x for x in paint([*lines, CapacityLine(capacity, None, spans)]) if x.start < ENDLESS]


def layers(lines: Sequence[CapacityLine]) -> dict[int, list[CapacityLine]]:
    """For each time at which a line starts or ends, those that hold from then, the winner last."""
    cuts = sorted({0, *(max(0, t) for line in lines for span in line.times or () for t in span)})
    stacks = [[lines[0]] for _ in cuts]
    for line in lines[1:]:
        for start, end in line.times or ():
            for stack in stacks[bisect_left(cuts, start) : bisect_left(cuts, end)]:
                stack.append(line)
    return dict(zip(cuts, stacks, strict=True))


def longest_opening(needs: Mapping[Resource, int], until: int | None = None) -> float:
    """The longest stretch in which each resource may have the capacity that is needed of it."""
    never = max(resource.periods[-1].start for resource in needs) + 1
    closed = [
        (period.start, end)
        for resource, amount in needs.items()
        for period, end in zip(
            resource.periods, [*(x.start for x in resource.periods[1:]), never], strict=True
        )
        if isinstance(period.capacity, int) and period.capacity < amount
    ]
    # Opening hours are laid out only up to the clock's end.
    weekly = any(line.hours for resource in needs for line in resource.lines)
    openings = gaps_between(closed, never if until is None else until)
    return max((inf if b == never and not weekly else b - a for a, b in openings), default=0)


def open_seconds(hours: Hours, clock: Clock, end: int) -> Spans:
    """When one `open` line has its resource open, up to `end`. All are seconds from time 0."""
    weekly = _weekly_closings(tuple(hours.weekly), clock, clock.start.fold, end)
    return gaps_between([*weekly, *hours.closed], end)


@lru_cache(maxsize=32)
def _weekly_closings(
    weekly: tuple[tuple[int, int], ...], clock: Clock, _fold: int, end: int
) -> tuple[tuple[int, int], ...]:
    """The seconds that weekly hours leave closed. Many resources have the same hours.

    `_fold` is for the cache, since two starts in a repeated hour compare equal.
    """
    real, weeks = clock.real_seconds, range(-WEEK, end + WEEK + DAY, WEEK)
    spans = [(real(a + at), real(b + at)) for at in weeks for a, b in weekly]
    return tuple(gaps_between(spans, end))


def closings(all_hours: Iterable[Hours], clock: Clock, length: int) -> Spans:
    """The time units up to `length` that no line has open throughout."""
    unit = clock.seconds
    spans = [
        (-(-a // unit), b // unit)
        for x in all_hours
        for a, b in open_seconds(x, clock, length * unit)
    ]
    return gaps_between([(a, b) for a, b in spans if a < b], length)


def gaps_between(spans: Spans, end: int) -> Spans:
    """What the spans leave of 0 to `end`."""
    gaps, reached = [], 0
    for first, last in [*sorted(spans), (end, end)]:
        if reached < min(first, end):
            gaps.append((reached, min(first, end)))
        reached = max(reached, last)
    return gaps


def merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The union of the spans, ascending, with none touching."""
    union: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = (union[-1][0], max(end, union[-1][1]))
        else:
            union.append((start, end))
    return union


def timed_periods(periods: Sequence[Period], end: int) -> list[tuple[int, int, Term]]:
    """The start, the end and the capacity of each, up to a time."""
    ends = [*(period.start for period in periods[1:]), end]
    pairs = zip(periods, ends, strict=True)
    return [(x.start, min(last, end), x.capacity) for x, last in pairs if x.start < end]


def closed_spans(resource: Resource, end: int) -> Spans:
    """Those in which it is closed whatever the decisions, up to a time."""
    return [(a, b) for a, b, capacity in timed_periods(resource.periods, end) if capacity == 0]


def capacity_at(resource: Resource, time: int) -> Term:
    return resource.periods[bisect_right(resource.periods, time, key=itemgetter(0)) - 1].capacity


def has_room(capacity: Term, need: Term) -> Truth:
    """Whether a resource with that capacity is open, and has at least the amount needed."""
    return algebra.compare(capacity, ">=", algebra.greatest((1, need)))


def open_while_any(resources: Sequence[Resource], need: Term) -> list[Period]:
    """Periods with a capacity of 1 while one of the resources has room for an amount, or else 0."""
    changes: defaultdict[int, list[tuple[int, Truth]]] = defaultdict(list)
    room_for = cache(partial(has_room, need=need))
    for number, resource in enumerate(resources):
        for start, capacity, _ in resource.periods:
            changes[start].append((number, room_for(capacity)))
    states: list[Truth] = [False] * len(resources)
    periods: list[Period] = []
    for start in sorted({0, *changes}):
        for number, is_open in changes[start]:
            states[number] = is_open
        capacity = algebra.total([algebra.any_of(states)])
        if not periods or capacity != periods[-1].capacity:
            periods.append(Period(start, capacity))
    return periods
