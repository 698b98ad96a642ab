"""Chronological search that starts a task at its earliest time or else postpones it.

It is the search of Kovács and Váncza (2004), who run it on trial values of the makespan.
"""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

from csl.algorithms.completable import completable_schedule
from csl.algorithms.project import Project
from csl.algorithms.stepping import Branch, SteppingTrials
from csl.backends.interface import Values
from csl.compiler.lowering.lower import Lowered
from csl.model.limits import Deadline


class ProjectTrials(SteppingTrials):
    def __init__(
        self, project: Project, lowered: Lowered, deadline: Deadline, orders_pairs: bool
    ) -> None:
        super().__init__(lowered, deadline, orders_pairs)
        self.project = project
        self.starts = [lowered.decoder.timings[task].start for task in project.model.tasks]

    def windows(self) -> tuple[list[int], list[int]]:
        """The earliest and the latest starts."""
        lower, upper = self.lower, self.upper
        return [lower[v] + k for v, k in self.starts], [upper[v] + k for v, k in self.starts]

    def binding(self, starts: dict[int, int]) -> Branch:
        bounds = self.fixing([self.starts[task] for task in starts], list(starts.values()))
        return lambda: self.propagation.push(bounds)


class SetTimesTrials(ProjectTrials):
    """With a `seed` it looks for a freely completable partial schedule at each node."""

    strategy = "bisect"
    resumes = False  # a partial schedule is completable only under the bound that it was made for

    def __init__(
        self, project: Project, lowered: Lowered, deadline: Deadline, seed: int | None
    ) -> None:
        super().__init__(project, lowered, deadline, orders_pairs=False)
        self.rng = None if seed is None else Random(seed)
        self.postponed: dict[int, int] = {}  # no solution below has the task at this start

    def begin(self) -> None:
        self.postponed = {}

    def branches(self) -> Iterator[Branch] | Values:
        earliest, latest = self.windows()
        project, postponed = self.project, self.postponed
        unbound = {task for task, start in enumerate(earliest) if start < latest[task]}
        if any(earliest[task] == latest[task] == start for task, start in postponed.items()):
            return iter(())
        if not unbound:
            return self.lower
        ready = [x for x in unbound if unbound.isdisjoint([y for y, _ in project.before[x]])]
        waiting = [task for task in ready if postponed.get(task) == earliest[task]]
        choices = set(ready).difference(waiting)
        if not choices:
            return iter(())
        task = min(choices, key=lambda x: (earliest[x], latest[x] + project.durations[x], x))
        # Nothing starts before this task, so a postponed one that fits earlier can move there.
        now = earliest[task]
        if any(latest[x] < now or earliest[x] + project.durations[x] <= now for x in waiting):
            return iter(())
        if self.rng and (free := completable_schedule(project, earliest, latest, self.rng, task)):
            return iter([self.binding(free)])
        return self._start_or_postpone(task, now)

    def _start_or_postpone(self, task: int, start: int) -> Iterator[Branch]:
        self.nodes += 1
        yield self.binding({task: start})
        earlier, self.postponed[task] = self.postponed.get(task, -1), start
        yield self.binding({})
        self.postponed[task] = earlier
