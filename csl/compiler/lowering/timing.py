"""The variables of each task."""

from __future__ import annotations

from math import ceil, floor

from csl.compiler.deadlines import stated_deadline
from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.builder import Builder
from csl.compiler.ranges import Ranges
from csl.model.diagnostics import ModelError
from csl.model.expressions import Precedence
from csl.model.flat import FlatModel, Resource, Task
from csl.model.program import FALSE, TRUE, Interval, Lit, View, shifted
from csl.model.record import record

_MOST_UNITS = 1_000_000


@record
class Timing:
    """`size` is `end - start` and `work` the duration; they differ if the task can stop.

    An absent task's variables can take their least values. `units` are a preemptive task's time
    units. `holds` lists each resource that it may hold, with the amount and the condition.
    """

    present: Lit
    start: View
    end: View
    size: View
    work: View
    modes: list[Lit] | tuple[()] = ()
    units: list[Interval] | tuple[()] = ()
    holds: tuple[tuple[Resource, View, Lit], ...] = ()


class Timings:
    def __init__(self, builder: Builder, model: FlatModel, horizon: int) -> None:
        self.builder = builder
        self.model = model
        self.horizon = horizon
        self._ranges = Ranges(max(0, horizon))
        self._mode_views: dict[Task, View] = {}
        self._units_left = _MOST_UNITS
        self.of: dict[Task, Timing] = {}

    def create(self, task: Task) -> None:
        builder = self.builder
        builder.span = task.span
        opens, closes = task.release, stated_deadline(task)
        closes = self.horizon if closes is None else min(closes, self.horizon)
        if task.windows:
            opens = max(opens, min(window.start for window in task.windows))
        low, high = self._ranges.work(task)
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
            timing.modes = builder.pick(len(task.modes), present)
        if least < most or task.preemptive or (task.pauses and may_pause(task)):
            timing.end = builder.integer(opens + least, closes, f"{task.name}.end")
            if task.preemptive or (task.pauses and may_pause(task)):
                timing.size = builder.integer(least, closes - opens)
            builder.linear([(start, 1), (timing.size, 1), (timing.end, -1)], 0, 0)
        if task.preemptive:
            self._split(task, timing, closes)

    def _split(self, task: Task, timing: Timing, closes: int) -> None:
        """One interval for each unit of work. Spare units sit on the last one."""
        builder = self.builder
        self._units_left -= builder.most(timing.work)
        if self._units_left < 0:
            message = f"the preemptive tasks have more than {_MOST_UNITS:,} units of work"
            raise ModelError(message, task.span, "use a coarser time unit, or 'pauses'")
        units, time = [], timing.start
        for number in range(builder.most(timing.work)):
            is_needed = builder.at_least(timing.work, number + 1)
            if number:
                previous, time = time, builder.integer(builder.least(time), closes)
                builder.ordered(previous, time, 1, is_needed)
                builder.equate(previous, time, -is_needed)
            present = builder.all_of((timing.present, is_needed))
            units.append(Interval(time, (0, 1), shifted(time, 1), present))
        has_work = builder.at_least(timing.work, 1)
        builder.equate(timing.end, shifted(time, 1), has_work)
        builder.equate(timing.end, time, -has_work)
        timing.units = units

    def part(self, task: Task, name: str) -> View:
        timing = self.of[task]
        if name != "mode":
            return timing.start if name == "start" else timing.end if name == "end" else timing.work
        if task not in self._mode_views:
            options = [(literal, (0, position)) for position, literal in enumerate(timing.modes)]
            self._mode_views[task] = self.builder.select([*options, (-timing.present, (0, -1))])
        return self._mode_views[task]

    def intervals(self, task: Task) -> list[Interval]:
        timing = self.of[task]
        if task.preemptive:
            return list(timing.units)
        return [Interval(timing.start, timing.size, timing.end, timing.present)]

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
    resources = (resource for use in task.possible_uses() for resource in use.resources)
    return any(len(resource.periods) > 1 for resource in resources)
