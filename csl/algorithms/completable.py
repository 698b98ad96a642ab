"""Freely completable partial schedules (Kovács and Váncza 2004, section 4).

Such a schedule meets every constraint that it touches, wherever in their windows the other tasks
go. Binding it therefore leaves a solution if there was one.
"""

from __future__ import annotations

from heapq import heapify, heappop, heappush
from random import Random

from csl.algorithms.profile import Profile
from csl.algorithms.project import Project

_NOISE = 0.02  # of the latest end of all


class _CannotAvoidBranching(Exception):
    pass


def completable_schedule(
    project: Project,
    earliest: list[int],
    latest: list[int],
    rng: Random | None = None,
    branching_on: int | None = None,
) -> dict[int, int]:
    """Starts for some of the tasks whose `earliest` and `latest` starts differ.

    With `rng` the rule is LFTrand, not LFT. If `branching_on` has to be left out, all are.
    """
    try:
        return _Builder(project, earliest, latest, branching_on).build(rng)
    except _CannotAvoidBranching:
        return {}


class _Builder:
    """A task that is left out counts as running throughout its window."""

    def __init__(
        self, project: Project, earliest: list[int], latest: list[int], branching_on: int | None
    ) -> None:
        self.project, self.earliest, self.latest = project, earliest, latest
        self.branching_on = branching_on
        self.starts: dict[int, int] = {}
        self.profiles = [Profile(capacity) for capacity in project.capacities]
        self.placed: list[set[int]] = [set() for _ in project.capacities]

    def build(self, rng: Random | None) -> dict[int, int]:
        project, earliest, latest = self.project, self.earliest, self.latest
        durations, waiting = project.durations, {}
        for task, duration in enumerate(durations):
            if earliest[task] == latest[task]:
                self._load(task, earliest[task], earliest[task] + duration, 1)
            else:
                waiting[task] = sum(earliest[x] < latest[x] for x, _ in project.before[task])
        ends = {task: latest[task] + durations[task] for task in waiting}
        noise = _NOISE * max(ends.values(), default=0)
        priorities = {
            task: end + (rng.random() * noise if rng else 0) for task, end in ends.items()
        }
        queue = [(earliest[task], priorities[task], task) for task in waiting if not waiting[task]]
        heapify(queue)
        while queue:
            time, priority, task = heappop(queue)
            start = self._first_start(task, time)
            if time < start <= latest[task]:
                heappush(queue, (start, priority, task))
                continue
            if start <= latest[task]:
                self._place(task, start)
            else:
                self._fail_on(task)
            for later, _ in project.after[task]:
                if later in waiting:
                    waiting[later] -= 1
                    if not waiting[later]:
                        heappush(queue, (earliest[later], priorities[later], later))
        return self.starts

    def _first_start(self, task: int, time: int) -> int:
        for earlier, gap in self.project.before[task]:
            time = max(time, self.starts.get(earlier, self.latest[earlier]) + gap)
        duration, tried = self.project.durations[task], None
        while time != tried:
            tried = time
            for resource, amount in self.project.needs[task]:
                time = self.profiles[resource].first_fit(time, duration, amount)
        return time

    def _load(self, task: int, start: int, end: int, sign: int) -> None:
        for resource, amount in self.project.needs[task]:
            self.profiles[resource].add(start, end, sign * amount)

    def _place(self, task: int, start: int) -> None:
        self.starts[task] = start
        self._load(task, start, start + self.project.durations[task], 1)
        for resource, _ in self.project.needs[task]:
            self.placed[resource].add(task)

    def _fail_on(self, first: int) -> None:
        """The paper's FailOnTask. It also drops successors, as the definition requires."""
        project, starts, durations = self.project, self.starts, self.project.durations
        pending, failed = [first], {first}
        while pending:
            task = pending.pop()
            if task == self.branching_on:
                raise _CannotAvoidBranching
            if (start := starts.pop(task, None)) is not None:
                self._load(task, start, start + durations[task], -1)
            opens, latest = self.earliest[task], self.latest[task]
            self._load(task, opens, latest + durations[task], 1)
            victims = [
                x for x, gap in project.before[task] if x in starts and starts[x] + gap > opens
            ]
            victims += [
                x for x, gap in project.after[task] if x in starts and latest + gap > starts[x]
            ]
            for resource, _ in project.needs[task]:
                self.placed[resource].discard(task)
                victims += [
                    other
                    for other in self.placed[resource]
                    if self.profiles[resource].is_overloaded(
                        starts[other], starts[other] + durations[other]
                    )
                ]
            pending += sorted(set(victims) - failed)
            failed.update(victims)
