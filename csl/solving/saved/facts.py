"""Turns what a person reports of the past into facts, with all that a schedule says of a task."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil

from csl.compiler import speeds
from csl.compiler.calendars import gaps_between
from csl.compiler.placement import pace_of
from csl.data.actuals import Actual
from csl.data.cells import is_blank, items_in
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.flat import FlatModel, Mode, Task
from csl.model.limits import Deadline
from csl.model.numbers import Number, Reported, reported
from csl.model.record import replaced
from csl.model.solution import Facts, ScheduledTask, Solution
from csl.model.source import Span
from csl.solving.saved.naming import Naming
from csl.solving.timetable.loads import Obstacle
from csl.solving.timetable.pushing import Pushing
from csl.solving.timetable.reading import mode_position, pieces_of
from csl.solving.timetable.timetable import Timetable
from csl.solving.timetable.ways import Way

_AMOUNT = re.compile(r"(\d+(?:\.\d+)?) of (.+)")


def facts_from(
    actuals: Sequence[Actual], now: int, model: FlatModel, old: Solution, diagnostics: Diagnostics
) -> Facts:
    """The facts of the old schedule stand, but for those of the tasks that are listed again."""
    recorder, tasks = _Recorder(model, old, now), {task.name: task for task in model.tasks}
    naming, seen = Naming(tasks, "task"), dict[str, Span]()
    rows = [x.others | {"task": x.task} for x in actuals]
    is_named = all(not is_blank(x.task) and naming.matches(x.task) for x in actuals)
    columns = {} if is_named else naming.key_columns(rows)
    for actual, row in zip(actuals, rows, strict=True):
        with diagnostics.collecting():
            task = tasks[
                naming.one_by_keys(actual.task, row, columns, span := actual.locate("task"))
            ]
            if task.name in seen:
                raise ModelError(f"{task.name} is listed twice", span, "keep the latest row")
            if task.spans is not None:
                raise ModelError(f"{task.name} only spans other tasks", span, "list those")
            seen[task.name] = span
            was = old.tasks.get(task.name)
            way = choices_of(task, was, actual.mode, actual.uses, actual.locate, actual.start)
            recorder.add(task, way, actual.start, actual.end, actual.remaining)
    diagnostics.raise_errors()
    recorder.add_earlier(tasks, seen)
    return recorder.facts


def facts_typed(
    finished: Collection[str], now: int, model: FlatModel, old: Solution, deadline: Deadline
) -> Facts:
    """For a plan in which a person has typed the real ends of some tasks.

    All else is taken to have gone as planned, or as much later as those ends have made it.
    """
    timetable, recorder = Timetable(model, old), _Recorder(model, old, now)
    earlier = old.facts.done if old.facts else {}
    placed = [x for x in model.tasks if x in timetable.reading.placements and x.spans is None]
    fixed = {
        x: timetable.at(x).start or 0 for x in placed if x.name in finished or x.name in earlier
    }
    Pushing(timetable, fixed, {}, deadline).settle(x for x in placed if x not in fixed)
    for task in placed:
        start, end = (at := timetable.at(task)).start or 0, at.end or 0
        if start < now or task.name in finished:
            recorder.add(task, at, start, end if end <= now else None, None)
    return recorder.facts


class _Recorder:
    def __init__(self, model: FlatModel, old: Solution, now: int) -> None:
        self._timetable, self._old = Timetable(model, Solution(old.values)), old
        self.facts = Facts(now, {}, {})

    def add(
        self, task: Task, planned: ScheduledTask, start: int, end: int | None, left: int | None
    ) -> None:
        """`planned` has its choices. With no end it is running, by default for its planned work."""
        way, until = self._timetable.way(task, planned), self.facts.now if end is None else end
        pieces = [(start, until)] * (start < until)
        is_as_planned = planned.start == start and end in (None, planned.end)
        if task.preemptive and planned.pieces and is_as_planned:
            pieces = [(a, min(b, until)) for a, b in pieces_of(planned) if a < until]
        elif task.may_stop():
            pieces = self._working_spans(way, start, until, end is not None)
        at = ScheduledTask(True, start, until, way.at.mode, way.at.uses)
        at.pieces = pieces if task.may_stop() else None
        if way.teams:
            staffed = self._timetable.staffing.staffed(way, at, lambda _: False)
            at.turns = [] if isinstance(staffed, Obstacle) else staffed.turns
        done = _work_in(task, at)
        if end is None:
            self.facts.remaining[task.name] = left or max(1, ceil(way.work - done))
        if way.at.work is not None:
            is_on_time = end is not None and _work_in(task, replaced(at, end=end - 1)) < way.work
            at.work = way.work if is_on_time and way.work <= done else int(done)
        self.facts.done[task.name] = at

    def _working_spans(
        self, way: Way, start: int, until: int, has_ended: bool
    ) -> list[tuple[int, int]]:
        """Its breaks stop it, but for one in which it is said to have started or ended."""
        breaks = [
            (first, last)
            for first, last in self._timetable.breaks(way.needs)
            if start < first and (last < until or not has_ended)
        ]
        return list(gaps_between([(0, start), *breaks], until))

    def add_earlier(self, tasks: Mapping[str, Task], listed: Collection[str]) -> None:
        """One that was running has gone on as the old schedule had it."""
        _, done, remaining = self._old.facts or Facts(0, {}, {})
        for name, was in done.items():
            if name in listed or name not in tasks:
                continue
            self.facts.done[name], planned = was, self._old.tasks.get(name, was)
            if name in remaining:
                now = self.facts.now
                pieces = [(a, min(b, now)) for a, b in pieces_of(planned) if a < now]
                turns = planned.turns and [
                    (x, a, min(b, now)) for x, a, b in planned.turns if a < now
                ]
                at = replaced(was, end=now, pieces=pieces, turns=turns)
                more = _work_in(tasks[name], at) - _work_in(tasks[name], was)
                at.work = None if was.work is None else was.work + int(more)
                self.facts.done[name] = at
                self.facts.remaining[name] = max(1, ceil(remaining[name] - more))


def _work_in(task: Task, at: ScheduledTask) -> Number:
    steps = speeds.steps_of(pace_of(task, at), at.end or 0)
    pieces = pieces_of(at) if at.pieces is None else at.pieces
    return sum(
        x * max(0, min(b, last) - max(a, first)) for a, b in pieces for first, last, x in steps
    )


def choices_of(
    task: Task,
    was: ScheduledTask | None,
    mode_cell: object,
    uses_cell: object,
    locate: Callable[[str], Span],
    start: int = 0,
) -> ScheduledTask:
    """The mode and the resources that two cells give a task. What they leave out is as it `was`.

    One who is named and takes turns gets the turn at the `start`.
    """
    planned = was if was and was.present else ScheduledTask(True)
    uses, turns = dict[str, Reported](), list[tuple[str, int, int]]()
    for name, amount in _named_uses(task, uses_cell, locate):
        uses[name] = amount
        turns.append((name, start, start + 1))
    modes = [x for x in task.modes or () if uses.keys() <= _names_in(task, x)]
    if not is_blank(mode_cell):
        labels = {str(mode.label): mode for mode in task.modes or ()}
        noun = f"mode of {task.name} called"
        mode = labels[Naming(labels, noun).one(mode_cell, locate("mode"))]
        modes = [x for x in modes if x is mode]
    elif (position := mode_position(task, planned.mode)) is not None and task.modes:
        modes = [x for x in modes if x is task.modes[position]] or modes
    if task.modes and len(modes) != 1:
        problem = "is not known" if modes else "does not fit those resources"
        options = ", ".join(str(mode.label) for mode in task.modes[:8])
        fix = f"give one of these as its 'mode': {options}"
        span = locate("mode" if modes else "uses")
        raise ModelError(f"the mode of {task.name} {problem}", span, fix)
    lines = task.uses + (modes[0].uses if modes else ())
    settled = {
        x.name for use in lines if any(y.name in uses for y in use.resources) for x in use.resources
    }
    kept = {name: amount for name, amount in planned.uses.items() if name not in settled}
    turns += planned.turns or ()
    return replaced(planned, mode=modes[0].label if modes else None, uses=kept | uses, turns=turns)


def _names_in(task: Task, mode: Mode) -> set[str]:
    return {resource.name for use in task.uses + mode.uses for resource in use.resources}


def _named_uses(
    task: Task, cell: object, locate: Callable[[str], Span]
) -> Iterator[tuple[str, Reported]]:
    if is_blank(cell):
        return
    names = [x.name for x in task.possible_resources() if not x.is_calendar]
    naming = Naming(names, f"resource of {task.name} called")
    items = items_in(cell, lambda text: bool(naming.matches(text)))
    for item in _rejoined(items):
        found = None if naming.matches(item) else _AMOUNT.fullmatch(str(item))
        name = naming.one(found[2] if found else item, locate("uses"))
        yield name, reported(Fraction(found[1])) if found else 1


def _rejoined(items: list[object]) -> list[object]:
    """A comma between brackets is part of a name."""
    joined: list[object] = []
    for item in items:
        is_open = joined and str(joined[-1]).count("[") > str(joined[-1]).count("]")
        joined.append(f"{joined.pop()},{item}" if is_open else item)
    return joined
