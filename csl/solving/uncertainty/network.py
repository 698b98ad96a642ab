"""A temporal network with uncertainty: points in time, least gaps, and work of unknown length."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from csl.model.expressions import Term, Truth
from csl.model.flat import Resource, Rule, Task
from csl.model.record import fresh, record, replaced
from csl.model.solution import Link
from csl.model.source import Span
from csl.solving.uncertainty.openings import Calendar

ORIGIN = 0


class Moment(NamedTuple):
    """A task's start or end, either end of a piece within it, or a point of no task."""

    task: Task | None = None
    part: str = ""


ZERO, LAST = Moment(None, "origin"), Moment(None, "makespan")


@record
class Cause:
    """What a person would name as the reason for an edge. It `is_stated` by a line of the model.

    `holds` is there if edges do not say exactly when it is kept.
    """

    text: str
    span: Span | None
    is_stated: bool = False
    rule: Rule | None = None
    holds: Truth | None = None
    resource: Resource | None = None


class Basis(Enum):
    """What an edge rests on, besides the schedule's choices."""

    NOTHING = auto()
    SEQUENCE = auto()  # which of its two tasks comes first
    SETUP = auto()  # the whole sequence on a resource
    LINK = auto()  # a part of a capacity that one task hands to the other
    TIMING = auto()  # it is no part of the order, but says how the schedule's own times lie
    GROUPING = auto()  # how batches, pieces or the units of a stock are grouped
    ASSUMPTION = auto()  # it is one of several ways to keep a rule, and the order leaves them open


class Edge(NamedTuple):
    """A least gap: `second` is at least so long after `first`.

    One that only defines a point has no cause. It `is_rounded` if its rule is strict or fractional,
    and so asks less of times that are not whole.
    """

    first: int
    second: int
    gap: int
    cause: Cause | None = None
    basis: Basis = Basis.NOTHING
    is_rounded: bool = False


class Delay(NamedTuple):
    """A start that a rule puts off by `scale` times the `term`, if that is above 0.

    `inputs` are the points of other tasks that the term reads.
    """

    point: int
    term: Term
    scale: float
    is_strict: bool
    inputs: list[int]
    cause: Cause


@record
class Activity:
    """A task, a piece of one or a changeover, whose end follows from its start.

    `done` is the work in the task's earlier pieces. `assumption` says how it is held more tightly
    than the model asks. `hours` is the cause of its calendar. If the duration of a task
    `depends` on others, this is that task. Under a speed, its lengths count work. Then its calendar
    has the pace, or else each unit of work takes `time_per_work`.
    """

    name: str
    start: int
    end: int
    planned: int
    shortest: int
    longest: int
    task: Task | None = None
    done: int = 0
    calendar: Calendar | None = None
    hours: Cause | None = None
    assumption: Cause | None = None
    depends: Task | None = None
    time_per_work: float = 1

    @property
    def is_uncertain(self) -> bool:
        return self.shortest < self.longest

    @property
    def pauses(self) -> bool:
        return bool(self.calendar and self.calendar.breaks)


Length = Callable[[Activity], int]


def at_shortest(activity: Activity) -> int:
    return activity.shortest


def at_longest(activity: Activity) -> int:
    return activity.longest


def as_planned(activity: Activity) -> int:
    return activity.planned


class Conflict(NamedTuple):
    """Edges that cannot all be kept, by `excess` time units.

    If it `has_calendars`, the proof may need more edges than these.
    """

    edges: list[Edge]
    activities: list[Activity]
    excess: int
    has_calendars: bool = False


@record
class Network:
    """The points, edges and activities of an order. `times` are those of its schedule.

    No edge stands for the rules in `unread`, nor for whatever `doubts` names. The `frozen` amounts
    depend on times or uncertain durations, but the edges go by their planned values.
    """

    times: list[int] = fresh(factory=lambda: [0])
    moments: list[Moment] = fresh(factory=lambda: [ZERO])
    edges: list[Edge] = fresh(factory=list)
    activities: list[Activity] = fresh(factory=list)
    points: dict[Task, tuple[int, int]] = fresh(factory=dict)  # each task's start and end
    makespan: int = ORIGIN
    unread: list[Cause] = fresh(factory=list)
    judged: list[Cause] = fresh(factory=list)  # those that have a `holds`
    doubts: list[Cause] = fresh(factory=list)
    frozen: list[Cause] = fresh(factory=list)
    inexact: list[Cause] = fresh(factory=list)  # working rules, which only the runs follow
    unchecked: list[Cause] = fresh(factory=list)  # the turns and quotas among those
    averaged: list[Cause] = fresh(factory=list)  # the speeds of preemptive tasks
    delays: list[Delay] = fresh(factory=list)
    links: list[Link] = fresh(factory=list)
    # The least or the greatest of several points is a bound on them from one side. From the other,
    # the one that it equals in the schedule stands in for it.
    least_of: dict[int, list[int]] = fresh(factory=dict)
    greatest_of: dict[int, list[int]] = fresh(factory=dict)
    # A preemptive task that is done early leaves its last pieces empty. For its end, this has the
    # end of the last piece that is sure to have work, which stands in where it must be late enough.
    sure_ends: dict[int, int] = fresh(factory=dict)

    def point(self, time: int, task: Task | None = None, part: str = "") -> int:
        self.times.append(time)
        self.moments.append(Moment(task, part))
        return len(self.times) - 1

    def bound(self, point: int, parts: list[int], is_greatest: bool) -> None:
        (self.greatest_of if is_greatest else self.least_of)[point] = parts
        self.edges += [Edge(x, point, 0) if is_greatest else Edge(point, x, 0) for x in parts]

    def require(self, edge: Edge) -> Edge:
        first, second, gap, cause, basis, is_rounded = edge
        while parts := self.least_of.get(first):
            first = min(parts, key=self.times.__getitem__)
            basis = Basis.ASSUMPTION if len(parts) > 1 else basis
        while parts := self.greatest_of.get(second):
            second = max(parts, key=self.times.__getitem__)
            basis = Basis.ASSUMPTION if len(parts) > 1 else basis
        if second in self.sure_ends:
            second, basis = self.sure_ends[second], Basis.ASSUMPTION
        self.edges.append(edge := Edge(first, second, gap, cause, basis, is_rounded))
        return edge

    def task_at(self, point: int) -> Task | None:
        return self.moments[point].task

    def is_limit(self, edge: Edge) -> bool:
        """Whether it is of the kind that waiting longer can break."""
        return (
            edge.second == ORIGIN
            or edge.gap < 0 < edge.first
            or self.moments[edge.second].part == "end"
        )

    def backward(self, edges: Iterable[Edge]) -> list[Edge]:
        """Those that can make a start depend on what happens after it."""
        ends = {x.end for x in self.activities}
        return [
            x for x in edges if x.second in ends or (x.second != ORIGIN and x.gap < 0 < x.first)
        ]

    def in_order(self) -> list[int]:
        return sorted(range(len(self.times)), key=self.times.__getitem__)

    def assumptions(self) -> list[Cause]:
        causes = [x.cause for x in self.edges if x.basis is Basis.ASSUMPTION]
        return [x for x in (*causes, *(x.assumption for x in self.activities)) if x]

    def relaxed(self) -> Network:
        """Without what is assumed, so that the model asks at least as much."""
        edges = [x for x in self.edges if x.basis is not Basis.ASSUMPTION]
        edges += [Edge(x.start, x.end, 0) for x in self.activities if x.assumption]
        return replaced(
            self, edges=edges, activities=[x for x in self.activities if not x.assumption]
        )
