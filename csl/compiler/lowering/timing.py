"""The variables of each task."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from math import ceil, floor
from typing import NamedTuple

from csl.compiler.horizon.deadlines import stated_deadline
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.pieces import Pieces
from csl.model.expressions import Precedence
from csl.model.flat import FlatModel, Resource, Task, Use
from csl.model.program import FALSE, TRUE, Interval, Lit, View, shifted
from csl.model.record import fresh, record

_FEW_UNITS = 2000  # of preemptive work, which an exact model can afford

# The resources, the amount, and for each resource the condition that it is taken.
LoweredUse = tuple[Sequence[Resource], View, Sequence[Lit]]


class Stint(NamedTuple):
    """A stretch of a task's work. For each `any of` line, `picks` say whose turn it is."""

    span: Interval
    picks: list[Sequence[Lit]]


@record
class Timing:
    """`size` is `end - start` and `work` the time that it works; they differ if it can stop.

    An absent task's variables can take their least values. `pieces` are a preemptive task's.
    `uses` has an entry for each of its possible uses, and `refills` what each of its refills adds
    to a stock. `calendars` are those that it pauses by, beside its resources' own, each with the
    condition for that. Only a task under a speed has a `workload`. `stints.py` explains the rest.
    """

    present: Lit
    start: View
    end: View
    size: View
    work: View
    modes: list[Lit] | tuple[()] = ()
    pieces: list[Interval] | tuple[()] = ()
    uses: list[LoweredUse] = fresh(factory=list)
    refills: tuple[View, ...] = ()
    calendars: Sequence[tuple[Resource, Lit]] = ()
    workload: View | None = None
    stints: Sequence[Stint] = ()
    cuts: tuple[int, ...] = ()

    @property
    def holds(self) -> list[tuple[Resource, View, Lit]]:
        """Each resource that it may hold, with the amount and the condition."""
        return [x for own, amount, picks in self.uses for x in zip(own, repeat(amount), picks)]


class Timings:
    def __init__(
        self, builder: Builder, model: FlatModel, horizon: int, spare_pieces: int | None
    ) -> None:
        self.builder = builder
        self.model = model
        self.horizon = horizon
        self.ranges = Ranges(max(0, horizon))
        units = sum(self.ranges.work(task)[1] for task in model.tasks if task.preemptive)
        self.pieces = Pieces(builder, spare_pieces if units > _FEW_UNITS else None)
        self._picks: dict[tuple[Task, int], Sequence[Lit]] = {}
        self._mode_views: dict[Task, View] = {}
        self.of: dict[Task, Timing] = {}

    def create(self, task: Task) -> None:
        builder = self.builder
        builder.span = task.span
        opens, closes = task.release, stated_deadline(task)
        closes = self.horizon if closes is None else min(closes, self.horizon)
        if task.windows:
            opens = max(opens, min(window.start for window in task.windows))
        low, high = self.ranges.work(task)
        least, most = ceil(low), floor(min(high, closes - opens))
        present = builder.boolean(f"{task.name}.present") if task.optional else TRUE
        if least > most:
            builder.clause(-present)
            self.of[task] = Timing(
                FALSE, (0, 0), (0, 0), (0, 0), (0, 0), [FALSE] * len(task.modes or ())
            )
            return
        start = builder.integer(opens, closes - least, f"{task.name}.start")
        work = builder.integer(least, most, f"{task.name}.duration") if least < most else (0, least)
        timing = self.of[task] = Timing(present, start, shifted(start, least), work, work)
        if task.modes is not None:
            timing.modes = list(builder.pick(len(task.modes), present))
        if least < most or task.preemptive or (task.pauses and may_pause(task)):
            timing.end = builder.integer(opens + least, closes, f"{task.name}.end")
            if task.preemptive or (task.pauses and may_pause(task)):
                timing.size = builder.integer(least, closes - opens)
            builder.linear([(start, 1), (timing.size, 1), (timing.end, -1)], 0, 0)
        if task.preemptive:
            timing.pieces = self.pieces.split(task, self.whole(task), work)

    def lines(self, task: Task) -> list[tuple[Use, Lit]]:
        """Its possible uses, each with the condition under which it applies."""
        timing = self.of[task]
        lines = [(use, timing.present) for use in task.uses]
        for mode, chosen in zip(task.modes or (), timing.modes, strict=True):
            lines += [(use, chosen) for use in mode.uses]
        return lines

    def picks(self, task: Task, line: int, use: Use, applies: Lit) -> list[Lit]:
        """Whether a line takes each of its resources. An expression may ask before its task."""
        return list(self.compact_picks(task, line, use, applies))

    def compact_picks(self, task: Task, line: int, use: Use, applies: Lit) -> Sequence[Lit]:
        """As `picks`, but a range where that will do."""
        if use.takes_turns:  # which it does stint by stint
            return [FALSE] * len(use.resources)
        if use.number is None and len(use.resources) == 1:
            return (applies,)
        if (task, line) not in self._picks:
            size, builder = len(use.resources), self.builder
            if use.number is None:
                picks = builder.pick(size, applies)
            else:
                picks = [FALSE if applies == FALSE else builder.boolean() for _ in range(size)]
            self._picks[task, line] = picks
        return self._picks[task, line]

    def part(self, task: Task, name: str) -> View:
        timing = self.of[task]
        if name != "mode":
            return timing.start if name == "start" else timing.end if name == "end" else timing.work
        if task not in self._mode_views:
            options = [(literal, (0, position)) for position, literal in enumerate(timing.modes)]
            self._mode_views[task] = self.builder.select([*options, (-timing.present, (0, -1))])
        return self._mode_views[task]

    def whole(self, task: Task) -> Interval:
        timing = self.of[task]
        return Interval(timing.start, timing.size, timing.end, timing.present)

    def intervals(self, task: Task) -> list[Interval]:
        return list(self.of[task].pieces) if task.preemptive else [self.whole(task)]

    def busy_intervals(self, task: Task) -> list[Interval]:
        """The task's intervals, each present only if it takes time."""
        busy = [self.if_positive(interval, interval.size) for interval in self.intervals(task)]
        return [interval for interval in busy if interval.present != FALSE]

    def if_positive(self, interval: Interval, quantity: View) -> Interval:
        if self.builder.least(quantity) > 0:
            return interval
        present = self.builder.all_of((interval.present, self.builder.at_least(quantity, 1)))
        return interval._replace(present=present)

    def makespan(self, exact: bool) -> View:
        builder = self.builder
        followed = {
            link.first
            for link, _, _ in self.model.rules
            if type(link) is Precedence
            and link.from_end
            and link.least >= 0
            and self._takes_time(link.second)
        }
        last = [timing for task, timing in self.of.items() if task not in followed]
        if exact:
            ends = [builder.select([(t.present, t.end), (-t.present, (0, 0))]) for t in last]
            return arithmetic.maximum(builder, [[(end, 1)] for end in [*ends, (0, 0)]], True)
        least = max((builder.least(t.end) for t in last if t.present == TRUE), default=0)
        makespan = builder.integer(least, max(least, self.horizon), "makespan")
        for timing in last:
            builder.ordered(timing.end, makespan, 0, timing.present)
        return makespan

    def _takes_time(self, task: Task) -> bool:
        return self.of[task].present == TRUE and self.builder.least(self.of[task].work) > 0


def may_pause(task: Task) -> bool:
    return any(len(resource.periods) > 1 for resource in task.possible_resources())
