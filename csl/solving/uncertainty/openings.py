"""When a piece of work may run, and when it pauses."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import inf

from csl.model.working_time import FULL_SPEED, Pace

Time = int | float  # a float is only ever infinite
Openings = Sequence[tuple[Time, Time]]  # by start, and none within another
ALWAYS: Openings = ((0, inf),)


class Calendar:
    """Work lies within one of the `openings`. It stops in the `breaks`, and starts in none.

    Only the runs heed its `pace`.
    """

    def __init__(
        self, openings: Openings, breaks: Sequence[tuple[int, int]] = (), pace: Pace = FULL_SPEED
    ) -> None:
        self.openings, self.breaks, self.pace = openings, breaks, pace
        self.closes = [closes for _, closes in openings]
        self.stops = [start for start, _ in breaks]
        self.paused = [0, *accumulate(end - start for start, end in breaks)]  # before each break
        self.marks = [
            start - paused for start, paused in zip(self.stops, self.paused, strict=False)
        ]

    def worked(self, time: Time) -> Time:
        """The time outside breaks before this one."""
        passed = bisect_right(self.stops, time)
        return max(time - self.paused[passed], self.marks[passed - 1]) if passed else time

    def finish(self, start: Time, work: int) -> Time:
        if not (self.breaks and work):
            return start + work
        total = self.worked(start) + work
        return total + self.paused[bisect_left(self.marks, total)]

    def resume(self, time: Time) -> Time:
        worked = self.worked(time)
        return worked + self.paused[bisect_right(self.marks, worked)]

    def start_to_end_by(self, end: Time, work: int) -> Time:
        """The least start from which it ends no sooner than that."""
        if not (self.breaks and work):
            return end - work
        total = self.worked(end - 1) + 1 - work
        return total + self.paused[bisect_left(self.marks, total)]

    def fit(self, ready: Time, work: int) -> Time | None:
        """The earliest start, if there is any."""
        for place in range(bisect_left(self.closes, ready + work), len(self.closes)):
            start = self.resume(max(ready, self.openings[place][0]))
            if self.finish(start, work) <= self.closes[place]:
                return start
        return None

    def around(self, time: Time) -> tuple[Time, Time]:
        """The longest stretch of an opening, with no break, that a start at this time has ahead."""
        place = bisect_right(self.openings, (time, inf)) - 1
        opens, closes = self.openings[max(0, place)] if self.openings else (0, 0)
        passed = bisect_right(self.stops, time)
        if passed:
            opens = max(opens, self.breaks[passed - 1][1])
        return opens, min([closes, *self.stops[passed : passed + 1]])


def outermost(spans: Openings) -> Openings:
    kept: list[tuple[Time, Time]] = []
    for opens, closes in sorted(spans, key=lambda span: (span[0], -span[1])):
        if opens <= closes and (not kept or closes > kept[-1][1]):
            kept.append((opens, closes))
    return kept


def shared(first: Openings, second: Openings) -> Openings:
    if ALWAYS in (first, second):
        return second if first == ALWAYS else first
    starts, ends = [x for x, _ in second], [x for _, x in second]
    return outermost(
        [
            (max(opens, other_opens), min(closes, other_closes))
            for opens, closes in first
            for other_opens, other_closes in second[
                bisect_left(ends, opens) : bisect_right(starts, closes)
            ]
        ]
    )


def spans_where(starts: Sequence[int], is_open: Sequence[bool]) -> Openings:
    """Each period lasts until the next, and the last for ever."""
    spans: list[tuple[Time, Time]] = []
    for start, end, is_kept in zip(starts, [*starts[1:], inf], is_open, strict=True):
        if is_kept:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return tuple(spans)
