"""When each task starts in a run: as early as its edges allow, without knowing the future.

An edge with a negative gap holds a task back for something that is yet to happen. Where that
depends on an uncertain duration, the task goes by the planned one, and the edge may then break.
"""

from __future__ import annotations

from heapq import heappop, heappush
from typing import NamedTuple

from csl.compiler.cycles import components
from csl.model.limits import Deadline
from csl.solving.uncertainty.network import ORIGIN, Network

Waits = dict[int, int]  # the least time after each of some points


class Stage(NamedTuple):
    """Points that wait for each other, and the most sweeps that it is worth making over them."""

    points: list[int]
    sweeps: int


_MOST_SWEEPS = 500


class Dispatcher:
    """The end of an activity has no `waits`, and is in no stage: it follows from its start."""

    def __init__(self, network: Network, deadline: Deadline) -> None:
        self.times = times = network.times
        self.ending = {x.end: x for x in network.activities}
        self.stated: list[Waits] = [{} for _ in times]
        ruled: list[set[int]] = [set() for _ in times]
        for first, second, gap, cause, _ in network.edges:
            if activity := self.ending.get(second):
                second, gap = activity.start, gap - times[second] + times[activity.start]
            if second != ORIGIN and self._decided(first) != second:
                _add(self.stated[second], first, gap)
                ruled[second] |= {first} if cause and cause.is_stated else set()
        self.waits = [self._foreseen(x, ruled[x]) for x in deadline.pacing(range(len(times)))]
        # A changeover that is tied to its task is timed in hindsight, unless that would never end.
        for points in self._cycles():
            for point in points if self._hangs_on_chance(points) else ():
                self.waits[point] = self._foreseen(point, set(self.stated[point]))
        self.stages = [
            Stage(x, 1 if len(x) == 1 else 2 if self._hangs_on_chance(x) else _MOST_SWEEPS)
            for x in self._cycles()
        ]
        in_cycles = {point for x in self.stages if x.sweeps > 1 for point in x.points}
        self.breakable = [
            x
            for x in network.edges
            if network.is_limit(x) or x.second in in_cycles or self._decided(x.first) == x.second
        ]

    def _decided(self, point: int) -> int:
        return self.ending[point].start if point in self.ending else point

    def _cycles(self) -> list[list[int]]:
        roots = [x for x in range(1, len(self.times)) if x not in self.ending]
        found = components(
            roots, lambda x: [self._decided(y) for y in self.waits[x] if y != ORIGIN]
        )
        return [sorted(points, key=self.times.__getitem__) for points in found]

    def _hangs_on_chance(self, points: list[int]) -> bool:
        inside = set(points)
        ends = (self.ending[y] for x in points for y in self.waits[x] if y in self.ending)
        return any(x.is_uncertain and x.start in inside for x in ends)

    def _foreseen(self, point: int, doubtful: set[int]) -> Waits:
        waits: Waits = {}
        for first, gap in self.stated[point].items():
            instead = self._forecast(point, first, gap) if gap < 0 and first in doubtful else None
            for other, wait in ({first: gap} if instead is None else instead).items():
                _add(waits, other, wait)
        return waits

    def _forecast(self, point: int, first: int, gap: int) -> Waits | None:
        """Follows an edge back to what has happened by then. None if nothing on the way varies."""
        gaps, queue, is_uncertain = {first: gap}, [(0, first)], False
        while queue:
            if gaps[later := heappop(queue)[1]] >= 0:
                continue
            earlier = self.stated[later]
            if activity := self.ending.get(later):
                earlier = {activity.start: self.times[later] - self.times[activity.start]}
                is_uncertain |= activity.is_uncertain
            for other, step in earlier.items():
                if other != point and _add(gaps, other, gaps[later] + step):
                    heappush(queue, (-self.times[other], other))
        return {x: wait for x, wait in gaps.items() if wait >= 0} if is_uncertain else None


def _add(waits: Waits, first: int, gap: int) -> bool:
    if is_longer := first not in waits or gap > waits[first]:
        waits[first] = gap
    return is_longer
