"""The parts of a flat model that say how fast, and for how long, tasks and resources work."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from csl.model.clock import Clock
from csl.model.expressions import Term
from csl.model.numbers import Number
from csl.model.source import Span

Spans = Sequence[tuple[int, int]]
# Each speed holds from its time to the next, and the last for ever. The first time is 0.
Pace = tuple[tuple[int, Number], ...]
FULL_SPEED: Pace = ((0, 1),)


class Speed(NamedTuple):
    """All the `speed` lines of a resource. `span` is that of the slowest."""

    pace: Pace
    span: Span
    extremes: tuple[Number, Number]  # the least and the greatest speed of the pace


class Workload(NamedTuple):
    """The range of work that a `duration` line asks for, where a speed turns work into time.

    If it `is_steady`, the time follows from the work alone, so the line's range of times says all.
    """

    least: Term
    most: Term | None
    is_steady: bool = False


class Recurring(NamedTuple):
    """Every day, week or month of a clock. A time unit belongs to the one in which it starts."""

    name: Literal["day", "week", "month"]
    clock: Clock

    def until(self, end: int) -> Spans:
        """Those that cover the times from 0 to `end`."""
        return _recurring_spans(self, self.clock.start.fold, end)


@lru_cache(maxsize=16)
def _recurring_spans(recurring: Recurring, _fold: int, end: int) -> Spans:
    """`_fold` is for the cache, since two starts in a repeated hour compare equal."""
    from datetime import datetime, time, timedelta

    name, clock = recurring
    first, times = datetime.combine(clock.start, time()), [0]
    while times[-1] < end:
        try:
            if name == "month":
                first = (first.replace(day=28) + timedelta(4)).replace(day=1)
            else:
                first += timedelta(1 if name == "day" else 7 - first.weekday())
        except OverflowError:  # past the year 9999
            times.append(end)
            break
        seconds = clock.real_seconds(int((first - clock.start).total_seconds()))
        times.append(-(-seconds // clock.seconds))
    return [(a, b) for a, b in pairwise(times) if a < b]


class Quota(NamedTuple):
    """An `at most` line: the most working time in each of its periods, which may overlap.

    On a resource, each task's time counts by its amount.
    """

    most: Term
    periods: Spans | Recurring
    span: Span

    def periods_until(self, end: int) -> Spans:
        if isinstance(self.periods, Recurring):
            return self.periods.until(end)
        return [span for span in self.periods if span[0] < end]
