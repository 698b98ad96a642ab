"""Reads a saved schedule on a model whose clock has since changed."""

from __future__ import annotations

from functools import partial

from csl.data.cells import BadCell
from csl.data.times import to_time
from csl.model.clock import Clock
from csl.model.diagnostics import ModelError
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution


def on_clock(solution: Solution, clock: Clock | None) -> Solution:
    old = solution.clock
    if old is None or clock is None or old[:2] == clock[:2]:
        return solution

    def converted(name: str, time: int | None) -> int:
        try:
            return to_time(old.moment(time or 0), clock)
        except BadCell as bad:
            message = f"{name} in the saved schedule: {bad.problem}"
            raise ModelError(message, None, bad.fix) from None

    def moved(name: str, task: ScheduledTask) -> ScheduledTask:
        convert = partial(converted, name)
        pieces = task.pieces and [(convert(a), convert(b)) for a, b in task.pieces]
        return replaced(task, start=convert(task.start), end=convert(task.end), pieces=pieces)

    tasks = {
        name: moved(name, task) if task.present else task for name, task in solution.tasks.items()
    }
    changeovers = [
        x._replace(start=converted(f"the changeover for {x.before}", x.start))
        for x in solution.changeovers
        if x.start is not None
    ]
    return Solution(solution.values, tasks, clock=clock, changeovers=changeovers)
