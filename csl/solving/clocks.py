"""Reads a saved schedule on a model whose clock has since changed."""

from __future__ import annotations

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

    def moved(name: str, task: ScheduledTask) -> ScheduledTask:
        def convert(time: int | None) -> int:
            try:
                return to_time(old.moment(time or 0), clock)
            except BadCell as bad:
                raise ModelError(
                    f"{name} in the saved schedule: {bad.problem}", None, bad.fix
                ) from None

        pieces = task.pieces and [(convert(a), convert(b)) for a, b in task.pieces]
        return replaced(task, start=convert(task.start), end=convert(task.end), pieces=pieces)

    tasks = {
        name: moved(name, task) if task.present else task for name, task in solution.tasks.items()
    }
    return Solution(solution.values, tasks, clock=clock)
