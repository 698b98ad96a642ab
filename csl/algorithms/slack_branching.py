"""Orders the pair with the least slack, in the way that leaves more (Smith and Cheng 1993)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from csl.algorithms.project import Project
from csl.algorithms.settimes import ProjectTrials
from csl.algorithms.stepping import Branch
from csl.backends.interface import Values
from csl.compiler.lowering.lower import Lowered
from csl.model.limits import Deadline

Pair = tuple[int, int]


class SlackTrials(ProjectTrials):
    strategy = "bisect"  # slack says little until the makespan is tight

    def __init__(self, project: Project, lowered: Lowered, deadline: Deadline) -> None:
        machines = project.machines("slack")
        super().__init__(project, lowered, deadline, orders_pairs=True)
        self.pairs = {
            pair for tasks in deadline.pacing(machines) for pair in combinations(tasks, 2)
        }
        self.ordered: set[Pair] = set()

    def begin(self) -> None:
        self.ordered = set()

    def branches(self) -> Iterator[Branch] | Values:
        (earliest, latest), durations = self.windows(), self.project.durations
        ends = [start + duration for start, duration in zip(earliest, durations, strict=True)]
        unordered = self.pairs - self.ordered
        clashes = [(a, b) for a, b in unordered if earliest[b] < ends[a] and earliest[a] < ends[b]]
        if earliest == latest:
            return self.lower
        if not clashes:
            # No schedule of this node is shorter than the one with every task at its earliest.
            return iter([self.binding(dict(enumerate(earliest)))])
        slacks = [
            (max(ahead, behind), a, b, ahead >= behind)
            for a, b in unordered
            if (ahead := latest[b] - ends[a]) >= 0 and (behind := latest[a] - ends[b]) >= 0
        ]
        _, a, b, goes_ahead = min(slacks, default=(0, *clashes[0], True))
        return self._either_order((a, b), goes_ahead)

    def _either_order(self, pair: Pair, goes_ahead: bool) -> Iterator[Branch]:
        self.nodes += 1
        self.ordered.add(pair)
        for first, second in (pair, pair[::-1]) if goes_ahead else (pair[::-1], pair):
            starts, gap = (self.starts[first], self.starts[second]), self.project.durations[first]
            yield partial(self.propagation.push_precedence, *starts, gap)
        self.ordered.remove(pair)
