"""Ties a pausing task's length to its work and to the breaks of the resources that it holds."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.expressions import Expressions
from csl.compiler.lowering.timing import Timing
from csl.model.flat import Resource, Task
from csl.model.program import FALSE, TRUE, Disjunctive, Interval, Lit, Pausing, View, view_of

Break = tuple[int, int, Lit]  # from, to, and the condition under which it is one
Calendar = tuple[Break, ...]

_MOST_COMBINATIONS = 64
_NO_BREAKS = 0


Way = tuple[Lit, list[dict[int, Lit]]]  # a condition, and the calendars that each use may bring


class Option(NamedTuple):
    resource: Resource | None
    amount: View
    picked: Lit


class Pauses:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.builder = expressions.builder
        self.calendars: dict[Resource, Calendar] = {}
        # A calendar may have thousands of breaks, so tasks know each distinct one by its number.
        self._distinct: list[Calendar] = [()]
        self._numbers: dict[Calendar, int] = {(): _NO_BREAKS}
        self._number_of: dict[Resource, int] = {}
        self._uncertain: set[int] = set()
        self._intervals: dict[int, list[Interval]] = {}
        self._ways: dict[Task, list[Way]] = {}
        self._unions: dict[frozenset[int], list[tuple[int, int]]] = {}

    def calendar(self, resource: Resource) -> Calendar:
        """The spans up to the horizon in which the capacity is, or may be, 0."""
        if resource not in self.calendars:
            horizon = self.expressions.timings.horizon
            ends = [min(period.start, horizon) for period in resource.periods[1:]] + [horizon]
            breaks = [
                (start, end, self.builder.at_most(self.expressions.view(capacity), 0))
                for (start, capacity, _), end in zip(resource.periods, ends, strict=True)
                if start < horizon
            ]
            self.calendars[resource] = tuple(span for span in breaks if span[2] != FALSE)
        return self.calendars[resource]

    def post(self, task: Task, timing: Timing, ways: list[tuple[Lit, list[list[Option]]]]) -> None:
        """`ways` holds, for each mode, its literal and the options of each of its uses."""
        builder, times = self.builder, (timing.start, timing.end, timing.work)
        works = builder.all_of((timing.present, builder.at_least(timing.work, 1)))
        builder.equate(timing.size, timing.work, -works)
        builder.ordered(timing.work, timing.size)
        self._ways[task] = []
        for chosen, uses in ways:
            when = builder.all_of((works, chosen))
            choices = [self._by_calendar(options) for options in uses]
            self._ways[task].append((when, choices))
            if not self._is_certain(choices):
                spell_out(builder, *times, self._overlay([(TRUE, choices)]), when)
                continue
            for applies, breaks in self._combinations((when, choices)):
                if not breaks:
                    builder.equate(timing.size, timing.work, applies)
                elif applies != FALSE:
                    builder.add(Pausing(*times, breaks, applies, builder.span))

    def avoid_breaks(self, interval: Interval, resource: Resource) -> None:
        builder, number = self.builder, self.number_of(resource)
        if number not in self._intervals:
            self._intervals[number] = [fixed_interval(*span) for span in self._distinct[number]]
        breaks = self._intervals[number]
        first = bisect_right(breaks, builder.least(interval.start), key=lambda x: x.end[1])
        last = bisect_left(breaks, builder.most(interval.end), key=lambda x: x.start[1])
        if first < last and interval.present != FALSE:
            builder.add(Disjunctive([interval, *breaks[first:last]], builder.span))

    def is_paused(self, task: Task) -> bool:
        return task in self._ways

    def certain_breaks(self, task: Task) -> list[tuple[Lit, list[tuple[int, int]]]] | None:
        """Each list of breaks that it may work around, with the condition. None if too many."""
        ways = self._ways[task]
        if not all(self._is_certain(choices) for _, choices in ways):
            return None
        return [combination for way in ways for combination in self._combinations(way)]

    def stops(self, task: Task) -> list[Break]:
        """Disjoint spans, each with the condition that the task cannot work in it."""
        return self._overlay(self._ways[task])

    def _is_certain(self, choices: list[dict[int, Lit]]) -> bool:
        is_few = prod(map(len, choices)) <= _MOST_COMBINATIONS
        return is_few and all(map(self._uncertain.isdisjoint, choices))

    def _combinations(self, way: Way) -> Iterator[tuple[Lit, list[tuple[int, int]]]]:
        when, choices = way
        for combination in product(*(choice.items() for choice in choices)):
            applies = self.builder.all_of((when, *(literal for _, literal in combination)))
            yield applies, self._union(frozenset(calendar for calendar, _ in combination))

    def number_of(self, resource: Resource | None) -> int:
        """Resources with the same calendar have the same number."""
        if resource is None:
            return _NO_BREAKS
        if resource not in self._number_of:
            calendar = self.calendar(resource)
            number = self._numbers.setdefault(calendar, len(self._distinct))
            if number == len(self._distinct):
                self._distinct.append(calendar)
            if any(is_break != TRUE for _, _, is_break in calendar):
                self._uncertain.add(number)
            self._number_of[resource] = number
        return self._number_of[resource]

    def _by_calendar(self, options: list[Option]) -> dict[int, Lit]:
        """The calendars that one use may bring, of which exactly one applies."""
        literals: dict[int, list[Lit]] = {}
        for resource, amount, picked in options:
            is_used = self.builder.at_least(amount, 1)
            literals.setdefault(self.number_of(resource), []).append(
                self.builder.all_of((picked, is_used))
            )
            if is_used != TRUE:
                literals.setdefault(_NO_BREAKS, []).append(-is_used)
        if len(literals) == 1:
            return dict.fromkeys(literals, TRUE)
        return {calendar: self.builder.any_of(picks) for calendar, picks in literals.items()}

    def _union(self, calendars: frozenset[int]) -> list[tuple[int, int]]:
        if calendars not in self._unions:
            self._unions[calendars] = merged(
                (a, b) for calendar in calendars for a, b, _ in self._distinct[calendar]
            )
        return self._unions[calendars]

    def _overlay(self, ways: list[Way]) -> list[Break]:
        """Cuts the calendars into disjoint spans, each with the condition that it is a break."""
        breaks = [
            (start, end, self.builder.all_of((when, applies, is_break)))
            for when, choices in ways
            for choice in choices
            for calendar, applies in choice.items()
            for start, end, is_break in self._distinct[calendar]
        ]
        cuts = sorted({time for start, end, _ in breaks for time in (start, end)})
        return [
            (a, b, self.builder.any_of(x for start, end, x in breaks if start <= a < end))
            for a, b in pairwise(cuts)
        ]


def fixed_interval(start: int, end: int, present: Lit) -> Interval:
    return Interval((0, start), (0, end - start), (0, end), present)


def merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The union of the spans, ascending, with none touching."""
    union: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = (union[-1][0], max(end, union[-1][1]))
        else:
            union.append((start, end))
    return union


def spell_out(
    builder: Builder, start: View, end: View, work: View, breaks: Sequence[Break], when: Lit
) -> None:
    """Pausing with one Boolean for each break, which says that the task runs across it."""
    length = [(end, 1), (start, -1), (work, -1)]
    for first, last, is_break in breaks:
        if is_break == FALSE or last <= builder.least(start) or first >= builder.most(end):
            continue
        starts_before, ends_after = (
            builder.at_most(start, first - 1),
            builder.at_least(end, last + 1),
        )
        builder.clause(-when, -is_break, starts_before, builder.at_least(start, last))
        builder.clause(-when, -is_break, builder.at_most(end, first), ends_after)
        crosses = builder.all_of((is_break, starts_before, ends_after))
        length.append((view_of(crosses), first - last))
    builder.linear(length, 0, 0, when)
