"""The stints of a task: the stretches of its work that turns and quotas are about.

A task's *cuts* are the times at which one of its resources may open or close, and the ends of the
periods of its quotas. A stint is all the work that lies unbroken between two neighbouring cuts. So
their number depends on how many shifts the task can touch, and not on the horizon or the unit.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from operator import sub

from csl.compiler.calendars import gaps_between, merged
from csl.compiler.lowering.holds import Hold
from csl.compiler.lowering.pauses import Pauses
from csl.compiler.lowering.timing import Stint, Timing
from csl.model.flat import Resource, Task, Use
from csl.model.program import FALSE, TRUE, Disjunctive, Interval, Lit, View
from csl.model.working_time import Quota, Spans

Times = tuple[int, ...]


class Stints:
    def __init__(self, pauses: Pauses) -> None:
        self._pauses, self._builder = pauses, pauses.builder
        self._timings, self._curves = pauses.expressions.timings, pauses.expressions.curves
        self._horizon = max(0, self._timings.horizon)
        self._same: dict[Times, Times] = {}  # equal lists of times are one object
        self._cuts, self._handovers = cache(self._find_cuts), cache(self._find_handovers)
        self._changes_between = cache(self._has_cuts_between)
        self._edges: dict[int, tuple[Quota, Times]] = {}
        self._lengths: dict[tuple[int, int], tuple[Spans, list[int], list[int]]] = {}

    def post(self, task: Task) -> None:
        builder, timing = self._builder, self._timings.of[task]
        builder.span = task.span
        resources = task.possible_resources()
        quotas = [*task.quotas, *(quota for resource in resources for quota in resource.quotas)]
        calendars = {self._pauses.number_of(x) for x in resources}
        calendars.update(self._pauses.number_of(x) for x, _ in timing.calendars)
        timing.cuts = self._cuts(frozenset(calendars), frozenset(map(self._edges_of, quotas)))
        is_in_units = task in self._timings.pieces.in_units
        spans = list(timing.pieces) if is_in_units else self._spans(task, timing)
        timing.stints = [Stint(span, []) for span in spans]
        for use, modes in task.turn_lines():
            builder.span = use.span
            is_in_all = not is_in_units and len(modes) == sum(task.stints_by_mode())
            self._take_turns(task, timing, use, TRUE if is_in_all else self._is_in(timing, modes))

    def _is_in(self, timing: Timing, modes: Sequence[int]) -> Lit:
        if len(modes) >= len(timing.modes):
            return timing.present
        return self._builder.any_of(timing.modes[number] for number in modes)

    def holds(self, task: Task, use: Use, line: int) -> list[tuple[Hold, Sequence[Lit]]]:
        """For each stint, what an `any of` line holds, and whether it takes each resource."""
        assert type(use.amount) is int
        stints = self._timings.of[task].stints
        return [
            (Hold(x.span, (0, use.amount), task, number, True), x.picks[line])
            for number, x in enumerate(stints)
        ]

    def _edges_of(self, quota: Quota) -> Times:
        if id(quota) not in self._edges:
            edges = {time for span in quota.periods_until(self._horizon) for time in span}
            self._edges[id(quota)] = quota, self._as_times(edges)
        return self._edges[id(quota)][1]

    def _as_times(self, times: set[int]) -> Times:
        inner = tuple(sorted(time for time in times if 0 < time < self._horizon))
        return self._same.setdefault(inner, inner)

    def _find_cuts(self, calendars: frozenset[int], edges: frozenset[Times]) -> Times:
        breaks = (x for number in calendars for x in self._pauses.numbered(number))
        return self._as_times(
            {time for first, last, _ in breaks for time in (first, last)}.union(*edges)
        )

    def _spans(self, task: Task, timing: Timing) -> list[Interval]:
        """Spare ones are empty, and sit at the end of the last."""
        builder, cuts, work = self._builder, timing.cuts, self._builder.most(timing.work)
        modes = [number for number, has in enumerate(task.stints_by_mode()) if has]
        whole = self._timings.whole(task)._replace(present=self._is_in(timing, modes))
        if len(durations := task.durations()) == len(timing.modes):
            longest = [durations[number].most for number in modes]
            work = min(work, max(x if type(x) is int else work for x in longest))
        count = min(work, self._most_stints(task, cuts, work) + 2 * len(timing.pieces))
        spans = self._timings.pieces.in_a_row(task, whole, timing.work, count, (1, work), 0)
        cells = [self._curves.count_up_to(span.start, cuts) for span in spans]
        for span, cell in zip(spans, cells, strict=True):
            if cuts:
                self._curves.accrue(
                    (0, 0), span.end, cell, self._curves.counter(cuts), span.present
                )
            self._pauses.keep_out_of_breaks(task, span)
        for (before, earlier), (span, cell) in pairwise(zip(spans, cells, strict=True)):
            gap = [(span.start, 1), (before.end, -1)] * task.preemptive
            builder.linear([(cell, 1), (earlier, -1), *gap], 1, None, span.present)
        if len(timing.pieces) > 1:
            gaps = [self._between(a, b) for a, b in pairwise(timing.pieces)]
            builder.add(Disjunctive([*spans, *gaps], builder.span))
        return spans

    def _between(self, before: Interval, after: Interval) -> Interval:
        size = self._builder.integer(0, self._horizon)
        self._builder.linear([(before.end, 1), (size, 1), (after.start, -1)], 0, 0)
        return Interval(before.end, size, after.start, after.present)

    def _most_stints(self, task: Task, cuts: Times, work: int) -> int:
        """The first and the last can be one unit long. Those between reach from cut to cut."""
        ways = self._pauses.combinations(task)
        if ways is None and self._pauses.is_paused(task):
            _, lengths, _ = self._open_lengths(cuts, self._pauses.sure_breaks(task))
            inner = bisect_right(list(accumulate(sorted(lengths))), work - 2)
            return min(len(lengths), inner + 2)
        counts = [1]
        calendars: list[Spans] = [breaks for _, breaks in ways] if ways else [()]
        for breaks in {id(x): x for x in calendars}.values():
            _, lengths, least = self._open_lengths(cuts, breaks)
            totals = [0, *accumulate(lengths)] if least[-1] <= work - 2 else []
            # The least that so many stints in a row can add up to is worked out as far as needed.
            while least[-1] <= work - 2 and len(least) < len(totals):
                least.append(min(map(sub, totals[len(least) :], totals)))
            counts.append(min(len(lengths), bisect_right(least, work - 2) + 1))
        return max(counts)

    def _open_lengths(self, cuts: Times, breaks: Spans) -> tuple[Spans, list[int], list[int]]:
        """The lengths of the stretches between cuts that lie outside the breaks."""
        if (key := (id(cuts), id(breaks))) not in self._lengths:
            edges = [time for span in breaks for time in span]
            cells = pairwise([0, *cuts, self._horizon])
            self._lengths[key] = (
                breaks,
                [b - a for a, b in cells if bisect_right(edges, a) % 2 == 0],
                [0],
            )
        return self._lengths[key]

    def _take_turns(self, task: Task, timing: Timing, use: Use, applies: Lit) -> None:
        builder = self._builder
        for span, picks in timing.stints:
            takes = builder.all_of((span.present, applies))
            if not use.resources:
                builder.clause(-takes)
            picks.append(builder.pick(len(use.resources), takes) if use.resources else ())
        if len(use.resources) < 2:
            return
        if not (task.preemptive or self._changes_between(use.resources, timing.cuts)):
            return
        for before, after in pairwise(timing.stints):
            may_change = self._may_hand_over(use.resources, before.span, after.span)
            for old, new in zip(before.picks[-1], after.picks[-1], strict=True):
                builder.clause(-old, -after.span.present, may_change, new)

    def _find_handovers(
        self, resources: tuple[Resource, ...]
    ) -> tuple[Times, list[tuple[int, Lit]]]:
        """The times at which one of them surely opens or closes, and those at which one may."""
        builder, changes = self._builder, dict[int, list[Lit]]()
        for number in dict.fromkeys(map(self._pauses.number_of, resources)):
            breaks = self._pauses.numbered(number)
            until, since = ({x[end]: x[2] for x in breaks} for end in (1, 0))
            for time in {*until, *since}:
                was, now = until.get(time, FALSE), since.get(time, FALSE)
                either = (builder.all_of((was, -now)), builder.all_of((-was, now)))
                changes.setdefault(time, []).append(builder.any_of(either))
        literals = {time: builder.any_of(own) for time, own in sorted(changes.items())}
        sure = self._as_times({time for time, literal in literals.items() if literal == TRUE})
        return sure, [(time, x) for time, x in literals.items() if abs(x) != TRUE]

    def _has_cuts_between(self, resources: tuple[Resource, ...], cuts: Times) -> bool:
        """Whether a stint can follow another when none of the resources opens or closes."""
        closed = [[x[:2] for x in self._pauses.calendar(own) if x[2] == TRUE] for own in resources]
        openings = merged(x for own in closed for x in gaps_between(own, self._horizon))
        edges, sure = [time for span in openings for time in span], self._handovers(resources)[0]
        return any(bisect_right(edges, time) % 2 for time in set(cuts).difference(sure))

    def _may_hand_over(self, resources: tuple[Resource, ...], old: Interval, new: Interval) -> Lit:
        builder, (sure, decided) = self._builder, self._handovers(resources)
        counts: list[View] = [self._curves.count_up_to(span.start, sure) for span in (old, new)]
        reasons = [builder.is_nonpositive([(counts[0], 1), (counts[1], -1), ((0, 1), 1)])]
        for time, changes in decided:
            is_between = (builder.at_most(old.end, time), builder.at_least(new.start, time))
            reasons.append(builder.all_of((changes, *is_between)))
        return builder.any_of(reasons)
