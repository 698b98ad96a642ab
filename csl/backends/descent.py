"""Optimises or lists solutions with one incremental solver, which keeps what it learns."""

from __future__ import annotations

from abc import abstractmethod

from csl.backends.child import Channel
from csl.backends.interface import Job, Question, Session, Values
from csl.model.program import value_of


class Incremental(Session):
    """`slice` is the conflicts after which it should pause, to report and hear from rivals."""

    slice: int | None = None

    @abstractmethod
    def require_at_most(self, objective: int) -> None: ...

    @abstractmethod
    def exclude(self, values: Values) -> None:
        """Rules out these values of the shown variables."""


def list_all(solver: Incremental, channel: Channel) -> bool:
    while (answer := solver.solve(Question(conflicts=solver.slice))).core is None:
        if answer.values:
            channel.solution(answer.values)
            solver.exclude(answer.values)
    return True


def descend(solver: Incremental, job: Job, channel: Channel, start: Values | None) -> bool:
    """Aims below the best in strides that grow with success. `start` is a known solution."""
    objective = job.program.objective or (0, 0)
    bound, best, stride, found = job.program.least(objective), None, 1, start
    while True:
        for values in (found, channel.shared):
            if values and (best is None or value_of(objective, values) < best):
                best = value_of(objective, values)
                channel.solution(values)
                solver.require_at_most(best - 1)
        bound = max(bound, bound if channel.shared_bound is None else channel.shared_bound)
        channel.bound(bound if best is None else min(bound, best))
        if best is not None and bound >= best:
            return True
        aim = None if best is None else max(best - stride, (bound + best - 1) // 2)
        found, core = solver.solve(Question((), aim, solver.slice))
        if core is not None:
            if aim is None:
                return True
            bound = aim + 1
        stride = 2 * stride if found else max(1, stride // 4)
