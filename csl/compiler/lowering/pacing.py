"""Ties the time that a task works for to its work, under the speeds of what it holds.

The speeds of its choices multiply into a few *paces*, of which one applies. The task has done its
work at its end, and had not done so one unit before.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from math import floor, lcm

from csl.compiler import speeds
from csl.compiler.lowering.expressions import Expressions
from csl.compiler.lowering.timing import LoweredUse, Timing
from csl.model.diagnostics import ModelError
from csl.model.flat import Duration, Resource, Task
from csl.model.measures import WorkDone
from csl.model.program import FALSE, Lit, View, shifted
from csl.model.tariff import Tariff
from csl.model.working_time import FULL_SPEED, Pace

_MOST_PACES = 2000  # of one task

# The condition for each pace, by its number. At most one holds.
Paces = dict[int, Lit]
_FULL = 0
# The resources of a line that have a speed, each with the condition that the task holds it.
Line = list[tuple[Resource, Lit]]


class Pacing:
    """`accrued` gives what a tariff accrues over a task's work."""

    def __init__(self, expressions: Expressions, accrued: Callable[[Task, Tariff], View]) -> None:
        self._expressions, self._builder = expressions, expressions.builder
        self._timings, self._curves, self._accrued = (
            expressions.timings,
            expressions.curves,
            accrued,
        )
        self._paces: list[Pace] = [FULL_SPEED]
        self._numbers: dict[Pace, int] = {FULL_SPEED: _FULL}
        self._number_of, self._product = cache(self._find_number), cache(self._multiply)
        self._scale = cache(lambda number: speeds.scale_of(self._paces[number]))
        self._tariff = cache(self._make_tariff)

    def post(self, task: Task) -> None:
        """For a task that has a workload in some mode."""
        builder, timing = self._builder, self._timings.of[task]
        builder.span = task.durations()[0].span
        if timing.present == FALSE:
            return
        timing.workload = load = self._workload(task, timing)
        ways = enumerate(self._ways(task, timing))
        paced_ways = [(x, own, mode) for mode, (duration, x, own) in ways if duration.is_paced()]
        paced = builder.any_of(chosen for chosen, _, _ in paced_ways)
        works = builder.all_of((paced, builder.at_least(timing.work, 1)))
        builder.ordered(load, (0, 0), 0, builder.all_of((paced, -works)))
        if any(resource.speed for use, _ in task.turn_lines() for resource in use.resources):
            has_stints = task.stints_by_mode()
            by_stint = [(x, own) for x, own, mode in paced_ways if has_stints[mode]]
            whole = [(x, own) for x, own, mode in paced_ways if not has_stints[mode]]
            when = builder.all_of((works, builder.any_of(x for x, _ in by_stint)))
            self._post_by_stint(task, timing, by_stint, when)
        else:
            whole = [(x, own) for x, own, _ in paced_ways]
        for pace, applies in self._paces_of(whole).items():
            when = builder.all_of((applies, works))
            if pace == _FULL:
                builder.equate(timing.work, load, when)
                continue
            scale = self._scale(pace)
            done = self._accrued(task, self._tariff(pace, scale))
            self._finish(done, self._last_rate(timing, {pace: when}, scale), load, scale, when)

    def _ways(self, task: Task, timing: Timing) -> list[tuple[Duration, Lit, list[Line]]]:
        """Each mode's duration, condition and lines, but for those that take turns."""
        # An `out of` line may take several of its resources, so each of those is a line by itself.
        lines = [
            [line] if use.number is None else [[option] for option in line]
            for use, line in zip(task.possible_uses(), map(self._line, timing.uses), strict=True)
        ]
        own, first = [x for part in lines[: len(task.uses)] for x in part], len(task.uses)
        if not task.modes:
            return [(task.durations()[0], timing.present, own)]
        ways = []
        for mode, chosen in zip(task.modes, timing.modes, strict=True):
            duration = task.duration or mode.duration
            assert duration is not None
            parts = lines[first : (first := first + len(mode.uses))]
            ways.append((duration, chosen, own + [x for part in parts for x in part]))
        return ways

    def _line(self, use: LoweredUse) -> Line:
        builder, (resources, amount, picks) = self._builder, use
        return [
            (resource, builder.all_of((picked, builder.at_least(amount, 1))))
            for resource, picked in zip(resources, picks, strict=True)
            if resource.speed and picked != FALSE
        ]

    def _workload(self, task: Task, timing: Timing) -> View:
        builder, view = self._builder, self._expressions.view
        durations, chosen = task.durations(), [timing.present] if task.duration else timing.modes
        ends = [x for duration in durations for x in (duration.workload or duration)[:2]]
        numbers = [x for x in ends if type(x) is int]
        top = floor(self._timings.ranges.of(WorkDone(task))[1])
        least, most = (min(numbers), max(numbers)) if len(numbers) == len(ends) else (0, top)
        load = builder.integer(least, max(least, most))
        builder.ordered(load, (0, least), 0, -timing.present)
        for duration, when in zip(durations, chosen, strict=True):
            if duration.workload is None:
                builder.equate(load, timing.work, when)
                continue
            builder.ordered(view(duration.workload.least), load, 0, when)
            if duration.workload.most is not None:
                builder.ordered(load, view(duration.workload.most), 0, when)
        return load

    def _paces_of(self, ways: Iterable[tuple[Lit, Sequence[Line]]]) -> Paces:
        found: defaultdict[int, list[Lit]] = defaultdict(list)
        for chosen, lines in ways:
            paces = {_FULL: chosen}
            for factors in self._factors(lines):
                paces = self._multiplied(paces, factors)
            for pace, applies in paces.items():
                found[pace].append(applies)
        return {pace: self._builder.any_of(literals) for pace, literals in found.items()}

    def _factors(self, lines: Sequence[Line]) -> list[Paces]:
        """Paces that multiply. A resource counts once, however many lines take it."""
        builder = self._builder
        counts = Counter(resource for line in lines for resource, _ in line)
        groups = [[x for x in line if counts[x[0]] == 1] for line in lines]
        for resource in (x for x, count in counts.items() if count > 1):
            literals = (held for line in lines for x, held in line if x is resource)
            groups.append([(resource, builder.any_of(literals))])
        factors = []
        for group in filter(None, groups):
            literals_of: defaultdict[int, list[Lit]] = defaultdict(list)
            for resource, held in group:
                literals_of[self._number_of(resource)].append(held)
            own = {pace: builder.any_of(literals) for pace, literals in literals_of.items()}
            factors.append(own | {_FULL: -builder.any_of(own.values())})
        return factors

    def _multiplied(self, first: Paces, second: Paces) -> Paces:
        builder, found = self._builder, defaultdict[int, list[Lit]](list)
        for a, this in first.items():
            for b, that in second.items():
                if (both := builder.all_of((this, that))) != FALSE:
                    found[self._product(a, b)].append(both)
        if len(found) > _MOST_PACES:
            message = f"the resources of this task have over {_MOST_PACES:,} combinations of speeds"
            raise ModelError(message, builder.span, "give the speed to fewer of them")
        return {pace: builder.any_of(literals) for pace, literals in found.items()}

    def _post_by_stint(
        self, task: Task, timing: Timing, ways: list[tuple[Lit, list[Line]]], works: Lit
    ) -> None:
        """For a task whose speed depends on whose turn it is."""
        builder = self._builder
        turns = [use.resources for use, _ in task.turn_lines()]
        by_stint = []
        for span, picks in timing.stints:
            lines = [self._line((x, (0, 1), own)) for x, own in zip(turns, picks, strict=True)]
            chosen = [(builder.all_of((x, span.present)), own + lines) for x, own in ways]
            by_stint.append(self._paces_of(chosen))
        scale = lcm(*{self._scale(pace) for paces in by_stint for pace in paces})
        parts, lasts = [], defaultdict[int, list[Lit]](list)
        followers = [*(span.present for span, _ in timing.stints[1:]), FALSE]
        for (span, _), paces, is_followed in zip(timing.stints, by_stint, followers, strict=False):
            tariffs = [self._tariff(pace, scale) for pace in paces]
            fastest = max((tariff.extremes[1] for tariff in tariffs), default=0)
            parts.append((done := builder.integer(0, fastest * builder.most(span.size)), 1))
            builder.equate(done, (0, 0), -builder.any_of(paces.values()))
            for (pace, applies), tariff in zip(paces.items(), tariffs, strict=True):
                self._curves.accrue(span.start, span.end, done, tariff, applies)
                lasts[pace].append(builder.all_of((applies, -is_followed)))
        last = self._last_rate(timing, {x: builder.any_of(own) for x, own in lasts.items()}, scale)
        assert timing.workload is not None
        self._finish(builder.sum_of(parts), last, timing.workload, scale, works)

    def _last_rate(self, timing: Timing, paces: Paces, scale: int) -> View:
        """`scale` times the speed in its last time unit."""
        builder, tariffs = self._builder, [self._tariff(pace, scale) for pace in paces]
        rates = [rate for tariff in tariffs for rate in tariff.extremes] or [0]
        rate = builder.integer(min(rates), max(rates))
        for applies, tariff in zip(paces.values(), tariffs, strict=True) if rate[0] else ():
            self._curves.accrue(shifted(timing.end, -1), timing.end, rate, tariff, applies)
        builder.equate(rate, (0, min(rates)), -builder.any_of(paces.values()))
        return rate

    def _finish(self, done: View, last: View, load: View, scale: int, when: Lit) -> None:
        self._builder.linear([(done, 1), (load, -scale)], 0, None, when)
        self._builder.linear([(done, 1), (last, -1), (load, -scale)], None, -1, when)

    def _find_number(self, resource: Resource) -> int:
        assert resource.speed is not None
        return self._numbered(resource.speed.pace)

    def _multiply(self, first: int, second: int) -> int:
        return self._numbered(speeds.product(self._paces[first], self._paces[second]))

    def _numbered(self, pace: Pace) -> int:
        if (number := self._numbers.setdefault(pace, len(self._paces))) == len(self._paces):
            self._paces.append(pace)
        return number

    def _make_tariff(self, pace: int, scale: int) -> Tariff:
        return speeds.as_tariff(self._paces[pace], scale, max(1, self._timings.horizon))
