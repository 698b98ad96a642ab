"""What may hold a resource, kept as columns, since a large model has a hold for every option."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from csl.model.flat import Task
from csl.model.program import FALSE, Interval, Program, View
from csl.model.record import named_tuple


class Hold(NamedTuple):
    """`task` is None for a changeover, and for what stands in for a lower capacity.

    If it `is_turn`, `piece` is the number of a stint, in all of which the task works.
    """

    interval: Interval
    amount: View
    task: Task | None
    piece: int = 0
    is_turn: bool = False

    @property
    def pauses(self) -> bool:
        """Whether it may lie across a break."""
        return self.task is not None and self.task.pauses and not self.is_turn


class Holds:
    """The holds on one resource.

    Each is one of `lines`, but present if its entry in `literals` holds. So all the resources that
    a task chooses among share one line.
    """

    def __init__(self) -> None:
        self.lines: list[Hold] = []
        self.literals = array("q")
        self._intervals: list[Interval] = []

    def __iter__(self) -> Iterator[Hold]:
        for interval, line in zip(self.intervals(), self.lines, strict=True):
            yield named_tuple(Hold, (interval, line[1], line[2], line[3], line[4]))

    def append(self, hold: Hold) -> None:
        self.lines.append(hold)
        self.literals.append(hold.interval.present)

    def intervals(self) -> list[Interval]:
        if (first := len(self._intervals)) < len(self.lines):
            wholes = map(attrgetter("interval"), self.lines[first:])
            self._intervals = self._intervals + [
                x if x[3] == present else named_tuple(Interval, (x[0], x[1], x[2], present))
                for x, present in zip(wholes, self.literals[first:], strict=True)
            ]
        return self._intervals

    def amounts(self) -> set[View]:
        return {line[1] for line in self.lines}

    def are_sure(self, program: Program) -> bool:
        """Whether each may be present, and then surely takes some of the resource for some time."""
        quantities = self.amounts().union([line[0][1] for line in self.lines if not line[4]])
        return min(map(program.least, quantities), default=1) > 0 and FALSE not in self.literals
