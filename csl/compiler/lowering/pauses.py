"""Ties a pausing task's length to its work and to the breaks of the resources that it holds."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

from csl.compiler.calendars import merged, open_while_any
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.expressions import Expressions
from csl.compiler.lowering.timing import Timing
from csl.model.expressions import Term
from csl.model.flat import Resource, Task
from csl.model.program import (
    FALSE,
    TRUE,
    Closure,
    ConditionalPausing,
    Disjunctive,
    Interval,
    Lit,
    Pausing,
    View,
    view_of,
)
from csl.model.tariff import Tariff

Break = tuple[int, int, Lit]  # from, to, and the condition under which it is one
Calendar = tuple[Break, ...]
Spans = list[tuple[int, int]]

# A Pausing for each combination of calendars prunes most, but their number is a product. Beyond one
# for each mode, a model's tasks have equal shares of the first number, and at most the second.
_EXTRA_COMBINATIONS_IN_ALL = 2000
MOST_EXTRA_COMBINATIONS = 64
_NO_BREAKS = 0


class Option(NamedTuple):
    """A resource that a use may take. `picked` holds only if the use applies."""

    resource: Resource | None
    amount: View
    picked: Lit


Way = tuple[Lit, list[list[Option]]]  # a mode's literal, and the options of each of its uses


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
        self._closures: dict[int, list[Closure]] = {}
        self._unions: dict[frozenset[int], Spans] = {}
        self._ways: dict[Task, list[Way]] = {}
        self._combinations: dict[Task, list[tuple[Lit, Spans]]] = {}
        self._totals: dict[Task, list[tuple[Tariff, View]]] = {}
        self._shared_calendars: dict[tuple[tuple[Resource, ...], Term], Resource] = {}
        self._stint_calendars: dict[Task, list[tuple[Lit, list[Closure]]]] = {}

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

    def numbered(self, number: int) -> Calendar:
        return self._distinct[number]

    def while_any_has(self, resources: tuple[Resource, ...], need: Term) -> Resource:
        """A stand-in that is open while one of the resources has room for an amount."""
        if (key := (resources, need)) not in self._shared_calendars:
            periods = open_while_any(resources, need)
            self._shared_calendars[key] = Resource("", self.builder.span, periods)
        return self._shared_calendars[key]

    def keep_out_of_breaks(self, task: Task, span: Interval) -> None:
        """Makes all of a span lie where a task that pauses can work."""
        if task in self._ways and task not in self._stint_calendars:
            self._stint_calendars[task] = self._calendars_in(self._ways[task])
        if calendars := self._stint_calendars.get(task):
            start, size, end, present = span
            pausing = ConditionalPausing(
                start, end, size, calendars, (), present, self.builder.span
            )
            self.builder.add(pausing)

    def sure_breaks(self, task: Task) -> Spans:
        """Those that a paused task has to work around, whatever its choices."""
        numbers = [
            {x.pop() for x in map(self._numbers_in, uses) if len(x) == 1} - self._uncertain
            for _, uses in self._ways[task]
        ]
        return self._union(frozenset(set.intersection(*numbers) if numbers else ()))

    def post(self, task: Task, timing: Timing, ways: list[Way]) -> None:
        builder, times = self.builder, (timing.start, timing.end, timing.work)
        works = self._works(timing)
        builder.equate(timing.size, timing.work, -works)
        builder.ordered(timing.work, timing.size)
        self._ways[task] = ways
        if not self._is_plain(ways):
            totals = self._totals.setdefault(task, [])
            calendars = self._calendars_in(ways)
            builder.add(ConditionalPausing(*times, calendars, totals, works, builder.span))
            return
        self._combinations[task] = []
        for chosen, uses in ways:
            for applies, breaks in self._combine(builder.all_of((works, chosen)), uses):
                self._combinations[task].append((applies, breaks))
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

    def combinations(self, task: Task) -> list[tuple[Lit, Spans]] | None:
        """Each list of breaks that it may work around, with the condition, if they are few."""
        return self._combinations.get(task)

    def add_total(self, task: Task, tariff: Tariff, total: View) -> None:
        """Ties `total` to what a tariff accrues over a paused task that has no `combinations`."""
        self._totals[task].append((tariff, total))
        self.builder.equate(total, (0, 0), -self._works(self.expressions.timings.of[task]))

    def stops(self, task: Task) -> list[Break]:
        """Disjoint spans, each with the condition that the task cannot work in it."""
        timing = self.expressions.timings.of[task]
        return overlay(self.builder, self._calendars_in(self._ways[task]), timing.start, timing.end)

    def _works(self, timing: Timing) -> Lit:
        return self.builder.all_of((timing.present, self.builder.at_least(timing.work, 1)))

    def _is_plain(self, ways: list[Way]) -> bool:
        """Whether all breaks are certain, and the calendars combine in only a few ways."""
        share = _EXTRA_COMBINATIONS_IN_ALL // len(self.expressions.timings.model.tasks)
        left = len(ways) + min(share, MOST_EXTRA_COMBINATIONS)
        for _, uses in ways:
            choices = [self._numbers_in(options) for options in uses]
            left -= prod(map(len, choices))
            if left < 0 or not all(map(self._uncertain.isdisjoint, choices)):
                return False
        return True

    def _numbers_in(self, options: list[Option]) -> set[int]:
        numbers = {self.number_of(option.resource) for option in options}
        may_take_none = any(self.builder.least(option.amount) < 1 for option in options)
        return numbers | {_NO_BREAKS} if may_take_none else numbers

    def _combine(self, when: Lit, uses: list[list[Option]]) -> Iterator[tuple[Lit, Spans]]:
        for combination in product(*[self._by_calendar(options).items() for options in uses]):
            applies = self.builder.all_of((when, *(literal for _, literal in combination)))
            yield applies, self._union(frozenset(calendar for calendar, _ in combination))

    def _calendars_in(self, ways: list[Way]) -> list[tuple[Lit, list[Closure]]]:
        """Each calendar that the task may meet, under each of the literals that bring it."""
        builder, calendars = self.builder, {}
        for resource, amount, picked in (x for _, uses in ways for use in uses for x in use):
            if (number := self.number_of(resource)) != _NO_BREAKS:
                is_sure = builder.least(amount) > 0
                holds = picked if is_sure else builder.all_of((picked, builder.at_least(amount, 1)))
                calendars[holds, number] = self._closures_of(number)
        return [(holds, closures) for (holds, _), closures in calendars.items() if holds != FALSE]

    def _closures_of(self, number: int) -> list[Closure]:
        if number not in self._closures:
            spans = defaultdict[Lit, Spans](list)
            for start, end, is_break in self._distinct[number]:
                spans[is_break].append((start, end))
            self._closures[number] = [Closure(merged(own), x) for x, own in spans.items()]
        return self._closures[number]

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

    def _union(self, calendars: frozenset[int]) -> Spans:
        if calendars not in self._unions:
            self._unions[calendars] = merged(
                (a, b) for calendar in calendars for a, b, _ in self._distinct[calendar]
            )
        return self._unions[calendars]


def fixed_interval(start: int, end: int, present: Lit) -> Interval:
    return Interval((0, start), (0, end - start), (0, end), present)


def overlay(
    builder: Builder, calendars: Sequence[tuple[Lit, Sequence[Closure]]], start: View, end: View
) -> list[Break]:
    """Cuts the breaks that a task can meet into disjoint spans, each with its condition."""
    holders: dict[int, tuple[Sequence[Closure], list[Lit]]] = {}
    for holds, calendar in calendars:
        holders.setdefault(id(calendar), (calendar, []))[1].append(holds)
    breaks: list[Break] = []
    for calendar, literals in holders.values():
        for spans, is_closed in calendar:
            if near := [
                x for x in spans if builder.least(start) < x[1] and x[0] < builder.most(end)
            ]:
                is_break = builder.all_of((builder.any_of(literals), is_closed))
                breaks += [(first, last, is_break) for first, last in near]
    cuts = sorted({time for first, last, _ in breaks for time in (first, last)})
    conditions: list[list[Lit]] = [[] for _ in cuts[1:]]
    for first, last, is_break in breaks:
        for position in range(bisect_left(cuts, first), bisect_left(cuts, last)):
            conditions[position].append(is_break)
    return [(*span, builder.any_of(x)) for span, x in zip(pairwise(cuts), conditions, strict=True)]


def spell_out(
    builder: Builder, start: View, end: View, work: View, breaks: Sequence[Break], when: Lit
) -> list[Break]:
    """Pausing with one Boolean for each break, which says that the task runs across it.

    Returns the breaks that the task can reach, each with that Boolean.
    """
    crossings = []
    for first, last, is_break in breaks:
        if is_break == FALSE or last <= builder.least(start) or first >= builder.most(end):
            continue
        starts_before, ends_after = (
            builder.at_most(start, first - 1),
            builder.at_least(end, last + 1),
        )
        builder.clause(-when, -is_break, starts_before, builder.at_least(start, last))
        builder.clause(-when, -is_break, builder.at_most(end, first), ends_after)
        crossings.append((first, last, builder.all_of((is_break, starts_before, ends_after))))
    paused = [(view_of(crosses), first - last) for first, last, crosses in crossings]
    builder.linear([(end, 1), (start, -1), (work, -1), *paused], 0, 0, when)
    return crossings
