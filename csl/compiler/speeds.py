"""How speeds combine, and the range of time that a task's work takes under them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import ceil, inf, lcm, prod

from csl.compiler import algebra
from csl.model.expressions import Term
from csl.model.flat import Duration, Resource, Spread, Task, Use
from csl.model.numbers import Number, simplest
from csl.model.record import replaced
from csl.model.tariff import ENDLESS, Tariff
from csl.model.working_time import FULL_SPEED, Pace, Spans, Workload


def painted_pace(lines: Iterable[tuple[Number, Spans | None]]) -> Pace:
    """Each line is a speed with its spans, or with None for all times. Later lines win."""
    starts, rates = [0], list[Number]([1])
    for rate, spans in lines:
        if spans is None:
            starts, rates = [0], [rate]
        for start, end in spans or ():
            if end > (start := max(start, 0)):
                first, last = bisect_right(starts, start - 1), bisect_right(starts, end)
                rates[first:last], starts[first:last] = [rate, rates[last - 1]], [start, end]
    return _without_repeats(zip(starts, rates, strict=True))


def _without_repeats(steps: Iterable[tuple[int, Number]]) -> Pace:
    kept: list[tuple[int, Number]] = []
    for step in steps:
        if not kept or step[1] != kept[-1][1]:
            kept.append(step)
    return tuple(kept)


def rate_at(pace: Pace, time: int) -> Number:
    return pace[bisect_right(pace, (time, inf)) - 1][1]


def product(first: Pace, second: Pace) -> Pace:
    if FULL_SPEED in (first, second):
        return second if first == FULL_SPEED else first
    times = sorted({time for time, _ in (*first, *second)})
    return _without_repeats((x, simplest(rate_at(first, x) * rate_at(second, x))) for x in times)


def scale_of(pace: Pace) -> int:
    """The least number whose multiples of the speeds are whole."""
    return lcm(*{rate.denominator for _, rate in pace})


def steps_of(pace: Pace, end: int = ENDLESS) -> list[tuple[int, int, Number]]:
    """The start, the end and the speed of each, up to a time."""
    rows = zip(pace, [*(time for time, _ in pace[1:]), end], strict=True)
    return [(first, min(last, end), rate) for (first, rate), last in rows if first < end]


def as_tariff(pace: Pace, scale: int, end: int) -> Tariff:
    """It accrues `scale` times the work that is done, up to a time."""
    return Tariff.of((first, last, int(rate * scale)) for first, last, rate in steps_of(pace, end))


def state_times(task: Task) -> None:
    """Makes each duration of a task the range of time that its work can take.

    The task gets new modes, and a duration that takes another time in each mode moves to those.
    """
    has_speed = any(x.speed for x in task.possible_resources())
    if task.spans is not None or not (has_speed or any(x.workload for x in task.durations())):
        return
    if not task.modes:
        if task.duration:
            task.duration, task.varies = _timed(task.duration, task.varies, task.uses)
        return
    modes = []
    for mode in task.modes:
        holder = task if task.duration else mode
        assert holder.duration is not None
        duration, varies = _timed(holder.duration, holder.varies, task.uses + mode.uses)
        modes.append(replaced(mode, duration=duration, varies=varies))
    task.duration, task.varies, task.modes = None, None, modes


def _timed(
    duration: Duration, varies: Spread | None, uses: Sequence[Use]
) -> tuple[Duration, Spread | None]:
    least, most, *_ = duration.workload or duration
    slowest, fastest = speed_range(uses)
    if slowest == fastest == 1:
        return Duration(least, most, duration.span), varies
    is_steady = slowest == fastest and least == most and not varies
    shortest = _time_for(least, fastest)
    longest = shortest if is_steady else None if most is None else _time_for(most, slowest)
    return Duration(shortest, longest, duration.span, Workload(least, most, is_steady)), varies


def _time_for(work: Term, speed: Number) -> Term:
    if isinstance(work, int):
        return ceil(Fraction(work) / speed)
    return algebra.floor_divide(
        algebra.weighted_sum(((work, speed.denominator), (speed.numerator - 1, 1))),
        speed.numerator,
        False,
    )


def speed_range(uses: Sequence[Use]) -> tuple[Number, Number]:
    """Bounds on the product of the speeds of what some lines hold."""
    resources = [resource for use in uses for resource in use.resources]
    is_one_each = len(set(resources)) == len(resources) and all(
        use.number is None and use.resources and type(use.amount) is int and use.amount > 0
        for use in uses
    )
    if is_one_each:
        lines = [[x for resource in use.resources for x in _extremes(resource)] for use in uses]
    else:
        lines = [[1, *_extremes(resource)] for resource in set(resources)]
    return prod(map(min, lines)), prod(map(max, lines))


def _extremes(resource: Resource) -> tuple[Number, ...]:
    return resource.speed.extremes if resource.speed else (1,)
