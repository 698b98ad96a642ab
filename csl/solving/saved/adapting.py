"""Fits a saved schedule to a model: to another clock, and to starts that a person has changed."""

from __future__ import annotations

from functools import partial

from csl.compiler.placement import laid_out
from csl.data.cells import BadCell
from csl.data.times import to_time, to_whole_time
from csl.model.clock import Clock
from csl.model.diagnostics import ModelError
from csl.model.flat import FlatModel, Mode, Task
from csl.model.record import replaced
from csl.model.solution import Changeover, Edited, Facts, ScheduledTask, Solution


def adapted(solution: Solution, model: FlatModel, rounds: bool = False) -> Solution:
    """Unless it `rounds`, a time that falls between the model's units is an error."""
    fitted = _on_clock(solution, model.clock, rounds)
    if not (isinstance(solution, Edited) and solution.moved):
        return fitted
    tasks, moved = dict(fitted.tasks), set(solution.moved)
    for task in model.tasks:
        if task.name in moved and (task.pauses or task.has_working_rules()) and not task.preemptive:
            tasks[task.name] = laid_out(task, tasks[task.name])
    for _ in range(len(spanning := [x for x in model.tasks if x.spans and x.name in tasks])):
        if not (following := [x for x in spanning if _follows(x, tasks, moved)]):
            break
        moved |= {task.name for task in following}
    attached = {x.name for x in model.resources if x.changeovers and x.changeovers.is_attached}

    def still_fits(work: Changeover) -> bool:
        if work.before not in solution.moved or work.end is None:
            return True
        return work.resource not in attached and work.end <= (tasks[work.before].start or 0)

    changeovers = list(filter(still_fits, fitted.changeovers))
    past = {"now": fitted.now, "facts": fitted.facts, "pins": fitted.pins}
    return replaced(
        Solution(fitted.values, tasks, clock=fitted.clock), changeovers=changeovers, **past
    )


def with_known_modes(solution: Solution, model: FlatModel) -> Solution:
    """A mode that goes by a row's number gets another when rows come or go. Its resources tell."""
    tasks = dict(solution.tasks)
    for task in model.tasks:
        if task.modes and (at := tasks.get(task.name)) and at.uses:
            modes = [mode for mode in task.modes if _may_hold(task, mode, at)]
            if len(modes) == 1 and isinstance(at.mode, int) and modes[0].label != at.mode:
                tasks[task.name] = replaced(at, mode=modes[0].label)
    return replaced(solution, tasks=tasks)


def _may_hold(task: Task, mode: Mode, at: ScheduledTask) -> bool:
    names = {resource.name for use in task.uses + mode.uses for resource in use.resources}
    return names >= at.uses.keys()


def _follows(task: Task, tasks: dict[str, ScheduledTask], moved: set[str]) -> bool:
    """Makes a task span its parts again, and says whether that changed it."""
    names = [x.name for x in task.spans or () if x.name in tasks and tasks[x.name].present]
    if moved.isdisjoint(names) or not (at := tasks[task.name]).present:
        return False
    start, end = min(tasks[x].start or 0 for x in names), max(tasks[x].end or 0 for x in names)
    tasks[task.name] = replaced(at, start=start, end=end, pieces=None)
    return (start, end) != (at.start, at.end)


def _same_times(old: Clock, new: Clock) -> bool:
    return old[:2] == new[:2] and (old.zone, old.start.fold) == (new.zone, new.start.fold)


def _on_clock(solution: Solution, clock: Clock | None, rounds: bool) -> Solution:
    old = solution.clock
    if old is None or clock is None or _same_times(old, clock):
        return solution

    def converted(name: str, time: int | None) -> int:
        moment = old.moment(time or 0)
        moment = old.zoned(moment) if moment and clock.zone else moment
        try:
            return round(to_time(moment, clock)) if rounds else to_whole_time(moment, clock)
        except BadCell as bad:
            message = f"{name} in the saved schedule: {bad.problem}"
            raise ModelError(message, None, bad.fix) from None

    def moved(name: str, task: ScheduledTask) -> ScheduledTask:
        convert = partial(converted, name)
        pieces = task.pieces and [(convert(a), convert(b)) for a, b in task.pieces]
        turns = task.turns and [(x, convert(a), convert(b)) for x, a, b in task.turns]
        start, end = convert(task.start), convert(task.end)
        work = task.work if old.seconds == clock.seconds else None
        return replaced(task, start=start, end=end, pieces=pieces, turns=turns, work=work)

    tasks = {
        name: moved(name, task) if task.present else task for name, task in solution.tasks.items()
    }
    changeovers = [
        x._replace(
            start=converted(f"the changeover for {x.before}", x.start),
            time=x.time * old.seconds // clock.seconds,
        )
        for x in solution.changeovers
        if x.start is not None
    ]
    times = solution.times and [
        (converted(f"step {n}", int(start)), converted(f"step {n}", int(end)))
        for n, (start, end) in enumerate(solution.times, 1)
    ]
    if facts := solution.facts:
        done = {name: moved(name, task) for name, task in facts.done.items()}
        left = {name: -(-x * old.seconds // clock.seconds) for name, x in facts.remaining.items()}
        facts = Facts(converted("now", facts.now), done, left)
    return Solution(
        solution.values,
        tasks,
        now=None if solution.now is None else converted("now", solution.now),
        facts=facts,
        pins=solution.pins,
        plan=solution.plan,
        clock=clock,
        changeovers=changeovers,
        times=times,
        holdings=solution.holdings,
        links=solution.links,
    )
