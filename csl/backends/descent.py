"""Optimises or lists solutions with one incremental solver, which keeps what it learns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from csl.backends.child import Channel
from csl.backends.interface import Job, Values
from csl.model.program import value_of


class Incremental(Protocol):
    def solve(self, at_most: int | None) -> Values | bool | None:
        """A solution with an objective that low, False if there is none, or None to go on."""

    def require_at_most(self, objective: int) -> None: ...

    def exclude(self, values: Values) -> None:
        """Rules out these values of the shown variables."""


def list_all(solver: Incremental, channel: Channel) -> bool:
    while (found := solver.solve(None)) is not False:
        if isinstance(found, Sequence):
            channel.solution(found)
            solver.exclude(found)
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
        outcome = solver.solve(aim)
        found = outcome if isinstance(outcome, Sequence) else None
        if outcome is False and aim is None:
            return True
        if outcome is False and aim is not None:
            bound = aim + 1
        stride = 2 * stride if found else max(1, stride // 4)
