"""Carries out a schedule many times at once: each time is an array with a value for each run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache, reduce

import numpy

from csl.compiler.cycles import components
from csl.model.diagnostics import Refusal
from csl.model.flat import Task
from csl.model.limits import Deadline
from csl.solving.uncertainty.dispatching import Dispatcher
from csl.solving.uncertainty.network import ORIGIN, Activity
from csl.solving.uncertainty.order import Order
from csl.solving.uncertainty.reading import Unreadable
from csl.solving.uncertainty.sampled import TOLERANCE, Sampled, Times
from csl.solving.uncertainty.sampled_hours import Truths as Truths
from csl.solving.uncertainty.sampled_hours import hours_of

Draw = Callable[[Task, int], Times]  # so many durations for a task

# Tasks that a lag ties together may creep past a break by tiny steps. Once in so many sweeps,
# what still moves goes on to the next whole time.
_LEAP = 25
_SPARE_PASSES = 60  # for dependent durations to settle, beyond one for each of them


class Runs:
    """The `times` of an order's points in many runs, and the `work` that each task took.

    With `floors`, no point comes before its time in the schedule, unless it ends an activity.
    """

    def __init__(self, order: Order, deadline: Deadline) -> None:
        self.order, self.network, self.deadline = order, order.network, deadline
        self.dispatcher = Dispatcher(order.network, deadline)
        self.starting = self.dispatcher.starting
        self.floors = False
        self.times: list[Times] = []
        self.work: dict[Task, Times] = {}
        self.fits: dict[Activity, Truths] = {}
        self._earliest: dict[int, Times] = {}  # starts that a later pass may not take back
        self._hours = cache(hours_of)
        self._shrinking: dict[int, list[Activity]] = {x: [] for x in self.network.sure_ends}
        for piece in self.network.activities:
            if piece.task and (end := self.network.points[piece.task][1]) in self._shrinking:
                self._shrinking[end].append(piece)
        parts = self.network.least_of | self.network.greatest_of
        self._outer_points = [
            x for [x] in components(parts, lambda x: parts.get(x, ())) if x in parts
        ]
        self._span_points = [x for x in self._outer_points if self.network.task_at(x)]

    def sampled(self) -> Sampled:
        """The values of terms at the times so far."""
        times = list(self.times)
        self._settle_spans(times, self._span_points)
        return Sampled(self.order.reader, times, self.work)

    def carry_out(self, count: int, draw: Draw) -> None:
        """Dependent durations start as planned, and are worked out again until they settle."""
        dependent = self.order.dependent
        self.work = {x: numpy.full(count, float(dependent.planned(x))) for x in dependent.formulas}
        self._earliest = {}
        for spare in range(-len(dependent.formulas), _SPARE_PASSES):
            self._time_all(count, draw)
            if not (changed := self._changed_durations()):
                return
            self.work |= changed
            if spare > 1:  # a start and the duration that it decides may swing between two values
                starts = (self.network.points[task][0] for task in dependent.formulas)
                self._earliest = {point: self.times[point] for point in starts}
        raise self._refusal(next(iter(changed)), "it does not settle on one value")

    def _changed_durations(self) -> dict[Task, Times]:
        changed, formulas = {}, self.order.dependent.formulas
        sampled = self.sampled() if formulas else None
        for task, formula in formulas.items():
            assert sampled is not None
            try:
                work = numpy.maximum(self.times[ORIGIN], sampled.value(formula))
            except Unreadable:
                raise self._refusal(task, "the runs do not have what it reads") from None
            if not abs(work - self.work[task]).max() <= TOLERANCE / 10:
                changed[task] = work
        return changed

    def _refusal(self, task: Task, why: str) -> Refusal:
        message = f"risk cannot work out the duration of {task.name}, since {why}"
        fix = "write it with the durations and times of earlier tasks, or give it a range"
        return Refusal(message, task.durations()[0].span, fix)

    def _time_all(self, count: int, draw: Draw) -> None:
        self.times, self.fits = [numpy.zeros(count)] * len(self.network.times), {}
        for points, sweeps in self.deadline.pacing(self.dispatcher.stages):
            lengths = {
                x: self._length(self.starting[x], count, draw) for x in points if x in self.starting
            }
            for sweep in range(sweeps):
                moved = [self._place(point, lengths.get(point), sweep) for point in points]
                if not any(moved):
                    break

    def _length(self, activity: Activity, count: int, draw: Draw) -> Times:
        task = activity.depends or (activity.task if activity.is_uncertain else None)
        if task is None:
            return numpy.full(count, float(activity.planned))
        if task not in self.work:
            self.work[task] = draw(task, count)
        if not task.preemptive:
            return self.work[task]
        is_last = activity.end == self.network.points[task][1]
        time = self.work[task] * activity.time_per_work
        return numpy.clip(time - activity.done, 0, None if is_last else activity.longest)

    def _ready(self, point: int, work: Times | None) -> Times:
        times, dispatcher = self.times, self.dispatcher
        ready = times[ORIGIN] + (self.network.times[point] if self.floors else 0)
        if point in self._earliest:
            numpy.maximum(ready, self._earliest[point], out=ready)
        for first, gap in dispatcher.waits[point].items():
            numpy.maximum(ready, times[first] + gap if gap else times[first], out=ready)
        for first, _, gap, unless, _ in dispatcher.precautions[point]:
            assert unless is not None
            numpy.maximum(ready, numpy.minimum(times[first] + gap, times[unless.end]), out=ready)
        if work is not None:
            activity = self.starting[point]
            for first, gap in dispatcher.waits[activity.end].items():
                if activity.calendar:
                    start = self._hours(activity.calendar).start_to_end_by(times[first] + gap, work)
                else:
                    start = times[first] + gap - work
                numpy.maximum(ready, start, out=ready)
        return ready

    def _place(self, point: int, work: Times | None, sweep: int) -> bool:
        """Returns whether the point has moved."""
        ready = self._ready(point, work)
        if sweep:
            if (ready - self.times[point]).max() <= TOLERANCE:
                return False
            if sweep % _LEAP == 0:
                is_moving = ready > self.times[point] + TOLERANCE
                ready = numpy.where(is_moving, numpy.ceil(ready - TOLERANCE), ready)
            numpy.maximum(ready, self.times[point], out=ready)
        self._start(point, ready, work)
        for delay in self.dispatcher.delays[point]:
            with suppress(Unreadable):
                late = delay.scale * self.sampled().value(delay.term)
                if delay.is_strict:
                    late = numpy.where(late > -TOLERANCE, late + 1, 0)
                ready = numpy.where(late > 0, self.times[point] + late, ready)
                self._start(point, ready, work)
        return True

    def _start(self, point: int, ready: Times, work: Times | None) -> None:
        self.times[point] = ready
        if work is not None:
            activity = self.starting[point]
            if activity.calendar:
                start, end, self.fits[activity] = self._hours(activity.calendar).fit(ready, work)
                self.times[point], self.times[activity.end] = start, end
            else:
                self.times[activity.end] = ready + work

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
        """Marks what the point waited for last."""
        times, dispatcher, activity = self.times, self.dispatcher, self.starting.get(point)
        waits = [(first, times[first] + gap) for first, gap in dispatcher.waits[point].items()]
        for first, _, gap, unless, _ in dispatcher.precautions[point]:
            assert unless is not None
            until = numpy.minimum(times[first] + gap, times[unless.end])
            waits += [(first, until), (unless.end, until * (until == times[unless.end]))]
        for first, gap in dispatcher.waits[activity.end].items() if activity else ():
            assert activity is not None
            waits.append((first, times[first] + gap - times[activity.end] + times[point]))
        for delay in dispatcher.delays[point]:
            with suppress(Unreadable):
                until = times[point] + delay.scale * self.sampled().value(delay.term)
                waits += [(first, until + delay.is_strict) for first in delay.inputs]
        ready = times[point]
        if activity and activity.calendar:
            floor = times[ORIGIN] + (self.network.times[point] if self.floors else 0)
            ready = reduce(numpy.maximum, (until for _, until in waits), floor)
        ready = ready - TOLERANCE
        for first, until in waits:
            if (is_tight := (until >= ready) & driving[point]).any():
                driving[first] = is_tight | driving.get(first, False)

    def settle_spans(self) -> None:
        """Gives each task the times of its work: its parts, or those pieces that are not empty."""
        self._settle_spans(self.times, self._outer_points)

    def _settle_spans(self, times: list[Times], points: list[int]) -> None:
        network = self.network
        for end, pieces in self._shrinking.items():
            last = times[pieces[0].end]
            for piece in pieces[1:]:
                last = numpy.where(times[piece.end] > times[piece.start], times[piece.end], last)
            times[end] = last
        for point in points:
            if point in network.least_of:
                times[point] = reduce(numpy.minimum, (times[x] for x in network.least_of[point]))
            else:
                times[point] = reduce(numpy.maximum, (times[x] for x in network.greatest_of[point]))
