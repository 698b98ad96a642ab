"""The values that an earlier solution gives to the program's variables, as far as they can."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping

from csl.compiler.lowering.timing import Timing, Timings
from csl.model.expressions import Shown, Variable, number_shown_as
from csl.model.flat import Task
from csl.model.program import Program, View, view_of
from csl.model.solution import ScheduledTask


def task_wishes(old: Mapping[str, ScheduledTask], timings: Timings) -> dict[int, int]:
    return _within_bounds(_of_tasks(old, timings), timings.builder.program)


def variable_wishes(
    old: Mapping[str, Shown], views: Mapping[Variable, View], program: Program
) -> dict[int, int]:
    numbers = ((view, number_shown_as(x, old.get(x.name))) for x, view in views.items())
    wishes = [(view, number) for view, number in numbers if number is not None]
    return _within_bounds(wishes, program)


def _of_tasks(old: Mapping[str, ScheduledTask], timings: Timings) -> Iterator[tuple[View, int]]:
    for task, timing in timings.of.items():
        if (was := old.get(task.name)) is None:
            continue
        if was.present:
            yield from ((timing.end, was.end or 0), (timing.start, was.start or 0))
            # `holds` is empty for a task that cannot be present.
            holds = zip(timing.holds, _applying(task, was), strict=False)
            yield from ((view_of(x), int(on and r.name in was.uses)) for (r, _, x), on in holds)
            modes = zip(task.modes or (), timing.modes, strict=True)
            yield from ((view_of(x), int(str(mode.label) == str(was.mode))) for mode, x in modes)
            yield from _of_turns(task, timing, was)
        # A resource that the solution does not name may share this literal, so it comes last.
        yield view_of(timing.present), int(was.present)


def _of_turns(task: Task, timing: Timing, was: ScheduledTask) -> Iterator[tuple[View, int]]:
    """Also of the work that it states."""
    if timing.workload and was.work is not None:
        yield timing.workload, was.work
    if not (timing.stints and was.turns) or task.preemptive:
        return
    mode = next((n for n, x in enumerate(task.modes or ()) if x.label == was.mode), 0)
    lines = [(n, use) for n, (use, modes) in enumerate(task.turn_lines()) if mode in modes]
    cuts, spans = timing.cuts, was.pieces or [(was.start or 0, was.end or 0)]
    starts = [x for a, b in spans for x in (a, *cuts[bisect_right(cuts, a) : bisect_left(cuts, b)])]
    for start, (span, picks) in zip(starts, timing.stints, strict=False):
        yield span.start, start
        names = [name for name, first, last in was.turns if first <= start < last]
        for (line, use), name in zip(lines, names, strict=False):
            for resource, picked in zip(use.resources, picks[line], strict=True):
                yield view_of(picked), int(resource.name == name)


def _applying(task: Task, was: ScheduledTask) -> Iterator[bool]:
    """For each resource of each `uses` line, whether that line applies in the task's old mode."""
    yield from (True for use in task.uses for _ in use.resources)
    for mode in task.modes or ():
        is_chosen = str(mode.label) == str(was.mode)
        yield from (is_chosen for use in mode.uses for _ in use.resources)


def _within_bounds(wishes: Iterable[tuple[View, int]], program: Program) -> dict[int, int]:
    values = {}
    for (signed, offset), wish in wishes:
        variable, value = abs(signed), (wish - offset) * (1 if signed > 0 else -1)
        values[variable] = max(program.lower[variable], min(value, program.upper[variable]))
    return values
