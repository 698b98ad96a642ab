"""What the tasks of a timetable hold of one resource, and where that leaves no room."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from csl.compiler.calendars import merged
from csl.model.flat import Resource, Sharing, Task
from csl.model.numbers import Number
from csl.model.tariff import ENDLESS
from csl.model.working_time import Quota, Spans
from csl.verify.evaluation import Evaluation
from csl.verify.resources import Capacity

Counts = Callable[[Task], bool]  # whether another task is in the way at all


class Hold(NamedTuple):
    """`pieces` are the spans in which the task works. If it `pauses`, it may lie across breaks."""

    start: int
    end: int
    number: int  # the task's, so that holds can be sorted
    amount: Number
    family: int
    pauses: bool
    pieces: Spans
    task: Task


class Obstacle(NamedTuple):
    """What keeps a task from a start, and from each later one before `until`.

    `reason` is as `csl why` gives it. `on` names what it waits on, and `behind` has the tasks that
    it waits for there. The trouble begins at `time`, which may be after that start.
    """

    reason: str
    until: int
    on: str | None = None
    behind: Sequence[Task] = ()
    time: int = 0


class Load:
    def __init__(self, resource: Resource, evaluation: Evaluation) -> None:
        self.resource, self.capacity = resource, Capacity.of(resource, evaluation)
        self.name = None if resource.is_calendar else resource.name
        self.holds: list[Hold] = []
        self._evaluation, self._longest = evaluation, 0
        self._peak = max(self.capacity.values)
        self._sharing = resource.changeovers.sharing if resource.changeovers else Sharing.NONE

    def add(self, hold: Hold) -> None:
        insort(self.holds, hold, key=_order)
        self._longest = max(self._longest, hold.end - hold.start)

    def remove(self, hold: Hold) -> None:
        del self.holds[bisect_left(self.holds, _order(hold), key=_order)]

    def breaks(self, least: Number) -> list[tuple[int, int]]:
        """The spans in which the capacity is 0, or less than `least`."""
        starts, values = self.capacity.starts, self.capacity.values
        periods = zip(starts, [*starts[1:], ENDLESS], values, strict=True)
        return merged((start, end) for start, end, x in periods if x <= 0 or x < least)

    def within(self, start: int, end: int, counts: Counts) -> list[Hold]:
        first = bisect_right(self.holds, start - self._longest, key=itemgetter(0))
        last = bisect_left(self.holds, end, first, key=itemgetter(0))
        return [x for x in self.holds[first:last] if x[1] > start and counts(x[7])]

    def obstacle(self, hold: Hold, counts: Counts) -> Obstacle | None:
        found = self._shortage(hold, self.within(hold.start, hold.end, counts))
        if found is None and self.resource.changeovers:
            found = self._changeover(hold, counts)
        if found is None and self.resource.quotas:
            found = self._overrun(hold, counts)
        return found

    def _shortage(self, hold: Hold, near: list[Hold]) -> Obstacle | None:
        capacity = self.capacity
        if self._sharing and (apart := [x for x in near if not self._may_share(x, hold)]):
            return Obstacle("resource", apart[0].end, self.name, [apart[0].task], apart[0].start)
        times = {x[0] for x in near if x[0] > hold.start}
        for time in sorted(times.union(capacity.changes_within(hold.start, hold.end), hold[:1])):
            if _is_paused(hold, room := capacity.at(time)):
                continue
            active = [x for x in near if x[0] <= time < x[1] and not _is_paused(x, room)]
            if hold.amount + sum([x[3] for x in active]) <= room:
                continue
            changes = capacity.starts[(at := bisect_right(capacity.starts, time)) : at + 1]
            rises = changes[0] if changes and room < self._peak else ENDLESS
            if hold.amount > room:
                return Obstacle("resource" if room else "closed", rises, self.name, (), time)
            active.sort(key=itemgetter(1))
            until = min(rises, active[0].end)
            return Obstacle("resource", until, self.name, [x.task for x in active], time)
        return None

    def _may_share(self, first: Hold, second: Hold) -> bool:
        is_batch = self._sharing == Sharing.ONE_FAMILY or first[:2] == second[:2]
        return bool(self._sharing) and first.family == second.family and is_batch

    def _changeover(self, hold: Hold, counts: Counts) -> Obstacle | None:
        rules = self.resource.changeovers
        assert rules is not None
        reach = rules.times.most
        near = self.within(hold.start - reach - 1, hold.end + reach, counts) if reach else []
        near = [x for x in near if not (x.start < hold.end and hold.start < x.end)]
        before = max((x for x in near if x.end <= hold.start), key=itemgetter(1), default=None)
        if before:
            if (ready := before.end + rules.times(before.family, hold.family)) > hold.start:
                return Obstacle("changeover", ready, self.name, [before.task], hold.start)
        elif rules.initial is not None:
            ready = rules.times(rules.initial, hold.family)
            if hold.start < ready and not self.within(0, hold.start, counts):
                return Obstacle("changeover", ready, self.name, (), hold.start)
        after = next((x for x in near if x.start >= hold.end), None)
        if after and hold.end + rules.times(hold.family, after.family) > after.start:
            return Obstacle("changeover", after.end, self.name, [after.task], hold.end - 1)
        return None

    def _overrun(self, hold: Hold, counts: Counts) -> Obstacle | None:
        for quota in self.resource.quotas:
            for start, end in periods_touching(quota, hold.start, hold.end):
                others = self.within(start, end, counts)
                used = sum(x.amount * time_within(x.pieces, start, end) for x in others)
                left = max(0, self._evaluation.value(quota.most) - used) // hold.amount
                if found := overrun(hold.pieces, (start, end), left):
                    behind = [x.task for x in reversed(others)]
                    return found._replace(on=self.name, behind=behind)
        return None


def _order(hold: Hold) -> tuple[int, int, int]:
    return hold[:3]


def _is_paused(hold: Hold, capacity: Number) -> bool:
    return hold.pauses and (
        capacity <= 0 or (hold.task.pauses_when_short and capacity < hold.amount)
    )


def periods_touching(quota: Quota, start: int, end: int) -> Iterator[tuple[int, int]]:
    # Rounding the end up lets the periods be laid out once.
    periods = quota.periods_until(1 << end.bit_length())
    return (span for span in periods if span[0] < end and start < span[1])


def time_within(pieces: Spans, start: int, end: int) -> int:
    return sum([max(0, min(b, end) - max(a, start)) for a, b in pieces])


def overrun(pieces: Spans, period: tuple[int, int], allowed: int) -> Obstacle | None:
    """If the pieces work for more than is allowed in a period."""
    left = allowed
    for start, end in pieces:
        if (length := min(end, period[1]) - (first := max(start, period[0]))) > left:
            # A task that starts late in the period may have little enough of its work there.
            until = period[1] if allowed == 0 else pieces[0][0] + 1
            return Obstacle("resource", until, None, (), first + left)
        left -= max(0, length)
    return None
