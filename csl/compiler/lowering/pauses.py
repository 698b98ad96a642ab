"""Ties a pausing task's length to its work and to the breaks of the resources that it holds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.expressions import Expressions
from csl.compiler.lowering.timing import Timing
from csl.model.flat import Resource
from csl.model.program import FALSE, TRUE, Lit, Pausing, View, view_of

Break = tuple[int, int, Lit]  # from, to, and the condition under which it is one
Calendar = tuple[Break, ...]

_MOST_COMBINATIONS = 64
_NO_BREAKS = 0


class Option(NamedTuple):
    resource: Resource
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

    def post(self, timing: Timing, ways: list[tuple[Lit, list[list[Option]]]]) -> None:
        """`ways` holds, for each mode, its literal and the options of each of its uses."""
        builder = self.builder
        works = builder.all_of((timing.present, builder.at_least(timing.work, 1)))
        builder.equate(timing.size, timing.work, -works)
        builder.ordered(timing.work, timing.size)
        for chosen, uses in ways:
            when = builder.all_of((works, chosen))
            choices = [self._by_calendar(options) for options in uses]
            is_certain = all(map(self._uncertain.isdisjoint, choices))
            if not is_certain or prod(map(len, choices)) > _MOST_COMBINATIONS:
                spell_out(
                    builder, timing.start, timing.end, timing.work, self._overlay(choices), when
                )
                continue
            for combination in product(*(choice.items() for choice in choices)):
                applies = builder.all_of((when, *(literal for _, literal in combination)))
                breaks = self._union(frozenset(calendar for calendar, _ in combination))
                if not breaks:
                    builder.equate(timing.size, timing.work, applies)
                elif applies != FALSE:
                    builder.add(
                        Pausing(
                            timing.start, timing.end, timing.work, breaks, applies, builder.span
                        )
                    )

    def _number(self, resource: Resource) -> int:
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
            literals.setdefault(self._number(resource), []).append(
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

    def _overlay(self, choices: list[dict[int, Lit]]) -> list[Break]:
        """Cuts the calendars into disjoint spans, each with the condition that it is a break."""
        breaks = [
            (start, end, self.builder.all_of((applies, is_break)))
            for choice in choices
            for calendar, applies in choice.items()
            for start, end, is_break in self._distinct[calendar]
        ]
        cuts = sorted({time for start, end, _ in breaks for time in (start, end)})
        return [
            (a, b, self.builder.any_of(x for start, end, x in breaks if start <= a < end))
            for a, b in pairwise(cuts)
        ]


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
