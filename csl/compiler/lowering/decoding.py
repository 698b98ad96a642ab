"""Reads a solution of the program back in the model's names."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from csl.compiler.calendars import merged
from csl.compiler.lowering.changeover_work import Work
from csl.compiler.lowering.pauses import Break
from csl.compiler.lowering.timing import Timing
from csl.model.expressions import Variable, shown_value
from csl.model.flat import Resource, Task
from csl.model.program import View, holds, value_of
from csl.model.solution import Changeover, ScheduledTask, Solution


class Decoder(NamedTuple):
    variables: dict[Variable, View]
    timings: dict[Task, Timing]
    breaks: dict[Resource, Sequence[Break]]
    works: Sequence[Work] = ()

    def solution(self, values: Sequence[int]) -> Solution:
        """Costs, objectives and all of a changeover but its start are left to the verifier."""
        solution = Solution()
        for variable, view in self.variables.items():
            solution.values[variable.name] = shown_value(variable, value_of(view, values))
        for task, timing in self.timings.items():
            is_present = holds(timing.present, values)
            solution.tasks[task.name] = (
                self._task(task, timing, values) if is_present else ScheduledTask(False)
            )
        solution.changeovers = [
            Changeover(resource.name, task.name, value_of(interval.start, values))
            for interval, task, _, resources in self.works
            if holds(interval.present, values)
            for resource, is_held in resources.items()
            if holds(is_held, values)
        ]
        return solution

    def _task(self, task: Task, timing: Timing, values: Sequence[int]) -> ScheduledTask:
        start, end = value_of(timing.start, values), value_of(timing.end, values)
        scheduled = ScheduledTask(True, start, end)
        for mode, chosen in zip(task.modes or (), timing.modes, strict=True):
            if holds(chosen, values):
                scheduled.mode = mode.label
        held: dict[Resource, int] = {}
        for resources, view, picks in timing.uses:
            for position, picked in enumerate(picks):
                if values[abs(picked)] == (picked > 0) and (amount := value_of(view, values)):
                    held[resources[position]] = held.get(resources[position], 0) + amount
        scheduled.uses = {
            x.name: amount if x.unit == 1 else x.stated(amount)
            for x, amount in held.items()
            if not x.is_calendar
        }
        if timing.workload:
            scheduled.work = value_of(timing.workload, values)
        if timing.stints and task.takes_turns():
            scheduled.turns = _turns(task, timing, values)
        if task.preemptive:
            used = [piece for piece in timing.pieces if holds(piece.present, values)]
            scheduled.pieces = merged(
                (value_of(x.start, values), value_of(x.end, values)) for x in used
            )
        elif task.pauses:
            stops = merged(
                (first, last)
                for resource in (*held, *(x for x, when in timing.calendars if holds(when, values)))
                for first, last, is_break in _starting_within(
                    self.breaks.get(resource, ()), start, end
                )
                if holds(is_break, values)
            )
            edges = [start, *(time for stop in stops for time in stop), end] if start < end else []
            scheduled.pieces = list(zip(edges[::2], edges[1::2], strict=True))
        return scheduled


def _turns(task: Task, timing: Timing, values: Sequence[int]) -> list[tuple[str, int, int]]:
    """Stints that touch are one turn if the same resource takes them."""
    turns: list[tuple[str, int, int]] = []
    for line, (use, _) in enumerate(task.turn_lines()):
        for span, picks in timing.stints:
            pairs = zip(use.resources, picks[line], strict=True)
            for name in (resource.name for resource, picked in pairs if holds(picked, values)):
                start, end = value_of(span.start, values), value_of(span.end, values)
                goes_on = turns and turns[-1][0] == name and turns[-1][2] == start
                turns.append((name, turns.pop()[1] if goes_on else start, end))
    return turns


def _starting_within(breaks: Sequence[Break], start: int, end: int) -> Sequence[Break]:
    """Of ascending breaks, those that begin after `start` and before `end`."""
    return breaks[bisect_left(breaks, (start + 1,)) : bisect_left(breaks, (end,))]
