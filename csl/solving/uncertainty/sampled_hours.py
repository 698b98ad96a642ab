"""When work starts and ends in many runs at once, between breaks and under speeds."""

from __future__ import annotations

import numpy
from numpy.typing import NDArray

from csl.compiler.speeds import painted_pace, product, steps_of
from csl.model.working_time import FULL_SPEED
from csl.solving.uncertainty.openings import Calendar
from csl.solving.uncertainty.sampled import TOLERANCE, Times

Truths = NDArray[numpy.bool_]


def _count_below(marks: Times, times: Times) -> NDArray[numpy.intp]:
    """The runs' times lie close together, so a few comparisons mostly beat a binary search."""
    first, last = marks.searchsorted((times.min(), times.max()))
    if last - first > 8:
        return marks.searchsorted(times)
    counts = numpy.zeros(len(times), numpy.int8)
    for mark in marks[first:last]:
        counts += times > mark
    return counts.astype(numpy.intp) + int(first)


class SampledHours:
    """A calendar as arrays. One more opening at the end takes what fits no other."""

    def __init__(self, calendar: Calendar) -> None:
        self.opens = numpy.array([*(x for x, _ in calendar.openings), 0], float)
        self.closes = numpy.array([*calendar.closes, numpy.inf], float) + TOLERANCE
        lengths = (self.closes - self.opens)[:-1]
        self.longest_from = numpy.append(numpy.maximum.accumulate(lengths[::-1])[::-1], numpy.inf)
        self.stops, self.paused = (
            numpy.array(calendar.stops, float),
            numpy.array(calendar.paused, float),
        )
        self.marks = numpy.array([-numpy.inf, *calendar.marks], float)

    def least_time(self, work: Times) -> Times:
        return work

    def run(self, ready: Times, work: Times) -> tuple[Times, Times]:
        if not len(self.stops):
            return ready, ready + work
        passed = _count_below(self.stops, ready + TOLERANCE)
        worked = numpy.maximum(ready - self.paused[passed], self.marks[passed])
        start, total = worked + self.paused[passed], worked + work
        return start, numpy.maximum(
            start, total + self.paused[_count_below(self.marks[1:], total - TOLERANCE)]
        )

    def start_to_end_by(self, end: Times, work: Times) -> Times:
        """The least start from which the work ends no sooner than that."""
        if not len(self.stops):
            return end - work
        passed = _count_below(self.stops, end - TOLERANCE)
        worked = end - self.paused[passed]
        # Work cannot end within a break, so it has to go on a little after it.
        is_in_break = worked <= self.marks[passed] + TOLERANCE
        total = numpy.where(is_in_break, self.marks[passed] + numpy.minimum(1, work), worked) - work
        start: Times = total + self.paused[_count_below(self.marks[1:], total + TOLERANCE)]
        return start

    def fit(self, ready: Times, work: Times) -> tuple[Times, Times, Truths]:
        """The start, the end, and whether there was room."""
        last = len(self.closes) - 1
        if last == 1 and self.closes[0] == numpy.inf:
            return *self.run(numpy.maximum(ready, self.opens[0]), work), numpy.ones(
                len(ready), bool
            )
        least = self.least_time(work)
        place = _count_below(self.closes, ready + least)
        start, end = self.run(numpy.maximum(ready, self.opens[place]), work)
        late = numpy.flatnonzero(end > self.closes[place])
        while len(late):
            own = place[late] + 1
            place[late] = own = numpy.where(least[late] > self.longest_from[own], last, own)
            start[late], end[late] = self.run(
                numpy.maximum(ready[late], self.opens[own]), work[late]
            )
            late = late[end[late] > self.closes[own]]
        return start, end, place < last


class _PacedHours(SampledHours):
    """The same under a speed. Work then ends at the first whole time at which it is done."""

    def __init__(self, calendar: Calendar) -> None:
        super().__init__(calendar)
        pace = product(calendar.pace, painted_pace([(0, calendar.breaks)]))
        steps = [step for step in steps_of(pace) if step[2]]
        self.firsts, self.lasts, self.rates = numpy.array(steps, float).T
        self.totals = numpy.append(0, numpy.cumsum((self.lasts - self.firsts) * self.rates))

    def least_time(self, work: Times) -> Times:
        return work / float(self.rates.max())

    def _done_by(self, times: Times) -> Times:
        step = numpy.maximum(0, self.firsts.searchsorted(times) - 1)
        since = numpy.clip(times, self.firsts[step], self.lasts[step]) - self.firsts[step]
        done: Times = self.totals[step] + since * self.rates[step]
        return done

    def _time_of(self, done: Times, margin: float) -> Times:
        """With a positive margin the time after a break, and with a negative one that before it."""
        step = numpy.clip(self.totals.searchsorted(done + margin) - 1, 0, len(self.rates) - 1)
        times: Times = self.firsts[step] + (done - self.totals[step]) / self.rates[step]
        return times

    def run(self, ready: Times, work: Times) -> tuple[Times, Times]:
        start = self._time_of(done := self._done_by(ready), TOLERANCE)
        end = numpy.ceil(self._time_of(done + work, -TOLERANCE) - TOLERANCE)
        return start, numpy.where(work > 0, end, start)

    def start_to_end_by(self, end: Times, work: Times) -> Times:
        done = self._done_by(numpy.ceil(end - TOLERANCE) - 1) - work
        return numpy.floor(self._time_of(done, TOLERANCE) + TOLERANCE) + 1


def hours_of(calendar: Calendar) -> SampledHours:
    return (SampledHours if calendar.pace == FULL_SPEED else _PacedHours)(calendar)
