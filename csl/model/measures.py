"""Numbers that are read off a schedule as a whole.

Each declares what the generic passes need: the tasks that it is about, its range, and how it bears
on the horizon. Only the verifier, the lowering and the structure know them one by one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum, auto
from fractions import Fraction
from math import ceil, prod

from csl.model.expressions import Expr
from csl.model.flat import Resource, Task
from csl.model.record import record
from csl.model.tariff import ENDLESS, Tariff

Bound = int | Fraction | float  # a float is only ever infinite
Range = tuple[Bound, Bound]
Work = Callable[[Task], Range]  # the range of a duration
NO_TASK = -1


class Bearing(Enum):
    """What happens to a measure when a schedule is moved earlier, as `horizon.py` describes."""

    KEPT = auto()  # nothing, once its `last_date` has passed
    TIME = auto()  # it moves as the start or the end of a task does
    LENGTH = auto()  # it may fall
    UNKNOWN = auto()


@record
class Measure(Expr):
    """A whole number."""

    def tasks(self) -> Sequence[Task]:
        raise NotImplementedError

    def bearing(self) -> Bearing:
        return Bearing.UNKNOWN

    def last_date(self) -> int:
        return 0

    def range(self, horizon: Bound, work: Work) -> Range:
        return 0, horizon


@record
class OfResource(Measure):
    resource: Resource

    def tasks(self) -> Sequence[Task]:
        return self.resource.users


@record
class ChangeoverSum(OfResource):
    """The time that a resource's changeovers take, or what they cost in its `cost_unit`."""

    of_costs: bool

    def bearing(self) -> Bearing:
        return Bearing.KEPT

    def range(self, horizon: Bound, work: Work) -> Range:
        rules = self.resource.changeovers
        assert rules is not None
        table = rules.costs if self.of_costs else rules.times
        visits = 1 + sum(horizon if task.preemptive else 1 for task in self.tasks())
        return (table.least and visits * table.least), (table.most and visits * table.most)


@record
class Busy(OfResource):
    """The time units in which at least one task works on a resource."""

    def bearing(self) -> Bearing:
        return Bearing.KEPT if all(map(Task.keeps_duration, self.tasks())) else Bearing.LENGTH


@record
class Neighbour(OfResource):
    """A part of the task just before or after one on a resource, or else `missing`.

    The parts are start, end, duration, family and number.
    """

    task: Task
    is_next: bool
    part: str

    @property
    def missing(self) -> int:
        return NO_TASK if self.part == "number" else 0

    def tasks(self) -> Sequence[Task]:
        return [self.task, *self.resource.users]

    def bearing(self) -> Bearing:
        if self.part == "duration" and not all(map(Task.keeps_duration, self.tasks())):
            return Bearing.LENGTH
        return Bearing.TIME if self.part in ("start", "end") else Bearing.KEPT

    def range(self, horizon: Bound, work: Work) -> Range:
        if self.part == "number":
            return NO_TASK, max(task.number for task in self.tasks())
        if self.part == "family":
            return 0, max(family for task in self.tasks() for family in task.families)
        return 0, horizon


@record
class OfTask(Measure):
    task: Task

    def tasks(self) -> Sequence[Task]:
        return (self.task,)


@record
class ChangeoverStart(OfTask):
    """When the first work of changing over for a present task starts, or else the task itself."""

    def bearing(self) -> Bearing:
        return Bearing.TIME


@record
class Pieces(OfTask):
    """The number of spans in which a task works."""

    def bearing(self) -> Bearing:
        return Bearing.KEPT

    def range(self, horizon: Bound, work: Work) -> Range:
        return 0, work(self.task)[1]


@record
class Accrued(OfTask):
    """The sum of a tariff's rates over the time units in which a task works."""

    tariff: Tariff

    def bearing(self) -> Bearing:
        return Bearing.KEPT

    def last_date(self) -> int:
        return self.tariff.times[-1]

    def range(self, horizon: Bound, work: Work) -> Range:
        first, last, (least, most) = self.tariff.times[0], self.tariff.times[-1], work(self.task)
        is_covered = first <= 0 and horizon <= last and not self.task.optional
        lengths = (min(least, last - first) if is_covered else 0, min(most, last - first))
        corners = [x * rate for x in lengths for rate in self.tariff.extremes]
        return min(corners), max(corners)


@record
class Turns(Accrued):
    """The same, over the turns that a resource takes at the task. Two at once count twice."""

    resource: Resource

    def range(self, horizon: Bound, work: Work) -> Range:
        lines = sum(use.takes_turns for use in self.task.possible_uses())
        least, most = Accrued.range(self, horizon, work)
        return min(0, lines * least), max(0, lines * most)

    def last_date(self) -> int:
        return self.tariff.times[-1 - (self.tariff.times[-1] == ENDLESS)]


@record
class WorkDone(OfTask):
    """A present task's `.duration`, where a speed makes that differ from the time that it works."""

    def bearing(self) -> Bearing:
        return Bearing.KEPT

    def range(self, horizon: Bound, work: Work) -> Range:
        fastest = prod(ceil(x.speed.extremes[1]) for x in self.task.possible_resources() if x.speed)
        return 0, work(self.task)[1] * fastest


@record
class ChangingOver(OfResource):
    """1 if the work of a changeover holds a machine in one time unit, and otherwise 0."""

    time: int

    def bearing(self) -> Bearing:
        return Bearing.KEPT

    def last_date(self) -> int:
        return self.time + 1

    def range(self, horizon: Bound, work: Work) -> Range:
        return 0, 1


@record
class Together(OfTask):
    """The time units in which two tasks both work."""

    other: Task

    def tasks(self) -> Sequence[Task]:
        return (self.task, self.other)

    def bearing(self) -> Bearing:
        return Bearing.KEPT if any(map(Task.keeps_duration, self.tasks())) else Bearing.LENGTH

    def range(self, horizon: Bound, work: Work) -> Range:
        return 0, min(work(self.task)[1], work(self.other)[1])
