"""Carries out a schedule many times at once: each time is an array with a value for each run."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce

import numpy
from numpy.typing import NDArray

from csl.compiler.cycles import components
from csl.model.flat import Task
from csl.model.limits import Deadline
from csl.solving.uncertainty.dispatching import Dispatcher
from csl.solving.uncertainty.network import ORIGIN, Activity, Network
from csl.solving.uncertainty.openings import Calendar

Times = NDArray[numpy.float64]
Truths = NDArray[numpy.bool_]
Draw = Callable[[Task, int], Times]  # so many durations for a task

TOLERANCE = 1e-6  # of a time unit; sums of the same lengths differ by their rounding


def _count_below(marks: Times, times: Times) -> NDArray[numpy.intp]:
    """The runs' times lie close together, so a few comparisons mostly beat a binary search."""
    first, last = marks.searchsorted((times.min(), times.max()))
    if last - first > 8:
        return marks.searchsorted(times)
    counts = numpy.zeros(len(times), numpy.int8)
    for mark in marks[first:last]:
        counts += times > mark
    return counts.astype(numpy.intp) + int(first)


class _Hours:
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

    def run(self, ready: Times, work: Times) -> tuple[Times, Times]:
        if not len(self.stops):
            return ready, ready + work
        passed = _count_below(self.stops, ready + TOLERANCE)
        worked = numpy.maximum(ready - self.paused[passed], self.marks[passed])
        start, total = worked + self.paused[passed], worked + work
        return start, numpy.maximum(
            start, total + self.paused[_count_below(self.marks[1:], total - TOLERANCE)]
        )

    def fit(self, ready: Times, work: Times) -> tuple[Times, Times, Truths]:
        """The start, the end, and whether there was room."""
        last = len(self.closes) - 1
        if last == 1 and self.closes[0] == numpy.inf:
            return *self.run(numpy.maximum(ready, self.opens[0]), work), numpy.ones(
                len(ready), bool
            )
        place = _count_below(self.closes, ready + work)
        start, end = self.run(numpy.maximum(ready, self.opens[place]), work)
        late = numpy.flatnonzero(end > self.closes[place])
        while len(late):
            own = place[late] + 1
            place[late] = own = numpy.where(work[late] > self.longest_from[own], last, own)
            start[late], end[late] = self.run(
                numpy.maximum(ready[late], self.opens[own]), work[late]
            )
            late = late[end[late] > self.closes[own]]
        return start, end, place < last


class Runs:
    """With `floors`, no point comes before its time in the schedule, unless it ends an activity."""

    def __init__(self, network: Network, deadline: Deadline) -> None:
        self.network, self.deadline = network, deadline
        self.dispatcher = Dispatcher(network, deadline)
        self.starting = {x.start: x for x in network.activities}
        self.floors = False
        self.times: list[Times] = []
        self.work: dict[Task, Times] = {}
        self.fits: dict[Activity, Truths] = {}
        self._hours = cache(_Hours)

    def carry_out(self, count: int, draw: Draw) -> None:
        self.work = {}
        self.times, self.fits = [numpy.zeros(count)] * len(self.network.times), {}
        for points, sweeps in self.deadline.pacing(self.dispatcher.stages):
            lengths = {
                x: self._length(self.starting[x], count, draw) for x in points if x in self.starting
            }
            for sweep in range(sweeps):
                moved = [self._place(point, lengths.get(point), sweep > 0) for point in points]
                if not any(moved):
                    break

    def _length(self, activity: Activity, count: int, draw: Draw) -> Times:
        if not (activity.is_uncertain and (task := activity.task)):
            return numpy.full(count, float(activity.planned))
        if task not in self.work:
            self.work[task] = draw(task, count)
        if not task.preemptive:
            return self.work[task]
        return numpy.clip(self.work[task] - activity.done, activity.shortest, activity.longest)

    def _ready(self, point: int) -> Times:
        ready = self.times[ORIGIN] + (self.network.times[point] if self.floors else 0)
        for first, gap in self.dispatcher.waits[point].items():
            numpy.maximum(ready, self.times[first] + gap if gap else self.times[first], out=ready)
        return ready

    def _place(self, point: int, work: Times | None, is_again: bool) -> bool:
        """Returns whether the point has moved."""
        ready = self._ready(point)
        if is_again:
            if (ready - self.times[point]).max() <= TOLERANCE:
                return False
            numpy.maximum(ready, self.times[point], out=ready)
        self.times[point] = ready
        if work is not None:
            activity = self.starting[point]
            if activity.calendar:
                start, end, self.fits[activity] = self._hours(activity.calendar).fit(ready, work)
                self.times[point], self.times[activity.end] = start, end
            else:
                self.times[activity.end] = ready + work
        return True

    def critical(self) -> dict[int, Truths]:
        """For a point, the runs in which it lies on a chain of waits that leads to the last end.

        A wait for opening hours does not break the chain.
        """
        times, dispatcher = self.times, self.dispatcher
        driving = {self.network.makespan: numpy.ones(len(times[ORIGIN]), bool)}
        for points, _ in self.deadline.pacing(dispatcher.stages[::-1]):
            seen, total = -1, 0
            while total > seen:
                for point in reversed(points):
                    activity = self.starting.get(point)
                    if activity and activity.end in driving:
                        driving[point] = driving[activity.end] | driving.get(point, False)
                    if point in driving and driving[point].any():
                        self._pass_back(point, driving)
                ends = [self.starting[x].end for x in points if x in self.starting]
                counts = (int(driving[x].sum()) for x in (*points, *ends) if x in driving)
                seen, total = (total, sum(counts)) if len(points) > 1 else (0, 0)
        return driving

    def _pass_back(self, point: int, driving: dict[int, Truths]) -> None:
        activity = self.starting.get(point)
        ready = (
            self._ready(point) if activity and activity.calendar else self.times[point]
        ) - TOLERANCE
        for first, gap in self.dispatcher.waits[point].items():
            if (is_tight := (self.times[first] + gap >= ready) & driving[point]).any():
                driving[first] = is_tight | driving.get(first, False)

    def settle_spans(self) -> None:
        """A task that spans others starts with the first of them, and ends with the last."""
        network, times = self.network, self.times
        parts = network.least_of | network.greatest_of
        for [point] in components(parts, lambda x: parts.get(x, ())):
            if point in parts:
                pick = numpy.minimum if point in network.least_of else numpy.maximum
                times[point] = reduce(pick, (times[x] for x in parts[point]))
