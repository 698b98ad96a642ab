"""The functions that read a calendar at times that may be decisions."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from datetime import datetime, time
from fractions import Fraction
from functools import lru_cache, partial
from math import gcd, inf

from csl.compiler import algebra
from csl.compiler.calendars import closings, paint, timed_periods
from csl.compiler.grounding.context import Context
from csl.compiler.grounding.conversions import (
    as_number,
    as_task,
    as_truth,
    as_whole,
    ends_of,
    over_options,
)
from csl.compiler.grounding.values import Choice, Misuse, Value, unexpected
from csl.compiler.horizon.ranges import Ranges
from csl.model.clock import DAY, Clock
from csl.model.expressions import Expr, Precedence, TaskValue, Term, Truth
from csl.model.flat import Period, Resource
from csl.model.numbers import simplest
from csl.model.source import Span
from csl.model.tariff import ENDLESS, Tariff

_MOST_DAYS = 40_000  # for which a calendar is laid out
_SPARE_DAYS = 3660  # past the horizon, which an explanation may move


def working(context: Context, span: Span, resource: Value, first: Value, last: Value) -> Value:
    """The open time units of a resource from one time to another."""
    if type(resource) is Choice:
        return over_options(resource, lambda option: working(context, span, option, first, last))
    if type(resource) is not Resource:
        raise unexpected(resource, "a resource")
    times = as_whole(first), as_whole(last)
    context.fill_resource(resource)
    resource.is_read, end = True, 0
    if any(line.hours for line in resource.lines):
        clock = context.clock()
        context.model.has_weekly_spans, length = True, clock.length or 0
        latest = max(Ranges(length).of(x)[1] for x in times)
        # Doubling keeps the number of different layouts small.
        reach = min(max(0, latest - 1), _MOST_DAYS * DAY // clock.seconds)
        end = length << int(reach // length).bit_length()
    if (resource, end) not in context.open_times:
        context.open_times[resource, end] = _open_times(resource, context.model.clock, end)
    sure, decided = context.open_times[resource, end]

    def worked_by(moment: Term) -> Term:
        parts = [algebra.times(is_open, algebra.curve(x, moment)) for is_open, x in decided]
        return algebra.total([algebra.curve(sure, moment), *parts])

    return algebra.minus(worked_by(times[1]), worked_by(times[0]))


def _open_times(
    resource: Resource, clock: Clock | None, end: int
) -> tuple[Tariff, list[tuple[Truth, Tariff]]]:
    """What counts the time in which it is surely open, and that which a decision opens."""
    periods: list[Period] = resource.periods
    if clock and end > (clock.length or 0):
        lines = resource.lines
        periods = paint(
            [x._replace(times=closings(x.hours, clock, end)) if x.hours else x for x in lines]
        )
    rows: dict[Term, list[tuple[int, int, int]]] = {1: []}
    for first, last, capacity in timed_periods(periods, ENDLESS):
        if capacity != 0:
            rows.setdefault(capacity if isinstance(capacity, Expr) else 1, []).append(
                (first, last, 1)
            )
    sure = Tariff.of(rows.pop(1))
    return sure, [(algebra.compare(x, ">", 0), Tariff.of(own)) for x, own in rows.items()]


def precede_on(
    context: Context, span: Span, from_end: bool, first: Value, second: Value, lag: Value, on: Value
) -> Truth:
    """`before` or `starts_before`, with a lag that counts the open time of a resource."""
    again = partial(precede_on, context, span, from_end)
    if type(first) is Choice:
        return as_truth(over_options(first, lambda task: again(task, second, lag, on)))
    if type(second) is Choice:
        return as_truth(over_options(second, lambda task: again(first, task, lag, on)))
    first, second = as_task(first), as_task(second)
    least, most = ends_of(lag) or (as_number(lag), None)
    origin = TaskValue(first, "end" if from_end else "start")
    gap = as_number(working(context, span, on, origin, TaskValue(second, "start")))
    limits = [algebra.compare(gap, ">=", least), most is None or algebra.compare(gap, "<=", most)]
    # Open time never passes faster than plain time, so the plain lag follows from a positive one.
    plain = least if isinstance(least, int) else 0
    in_order = algebra.implies(
        algebra.compare(least, ">=", 0), Precedence(first, second, from_end, plain, None)
    )
    both = algebra.all_of(map(algebra.presence, (first, second)))
    kept = limits[1:] if isinstance(least, int) and least == 0 else limits
    return algebra.all_of([in_order, *(algebra.implies(both, x) for x in kept)])


def calendar_part(name: str, context: Context, span: Span, value: Value) -> Term:
    """The weekday, the month or the time of day of a time."""
    clock, moment = context.clock(), as_number(value)
    if isinstance(moment, Expr):
        whole = as_whole(moment)
        if name != "month" and clock.follows_wall_clock:
            return _of_wall_time(name, clock, whole, Tariff.of(()))
        is_whole = name != "time_of_day" or _starts_on_unit(clock)
        node = context.readings.defer(span, _laid_out, name, context, whole, is_whole)
        node.total = 0 if is_whole else Fraction(1, 2)
        return node
    if (date := clock.moment(moment)) is None:
        raise Misuse("this time is past what a date can hold")
    if name == "time_of_day":
        return simplest(Fraction(_seconds_into_day(date), clock.seconds))
    return date.isoweekday() if name == "weekday" else date.month


def _seconds_into_day(moment: datetime) -> int:
    return (moment - datetime.combine(moment, time())).seconds


def _starts_on_unit(clock: Clock) -> bool:
    """Whether every time of day that the clock can show is a whole number of its units."""
    steps = (DAY, _seconds_into_day(clock.start), 0 if clock.follows_wall_clock else 3600)
    return gcd(*steps) % clock.seconds == 0


def _of_wall_time(name: str, clock: Clock, moment: Term, shifts: Tariff) -> Term:
    """`shifts` accrues the seconds by which the clocks go forward."""
    offset = _seconds_into_day(clock.start) - shifts.accrued(0)
    # Counting in the longest step that fits keeps the numbers small.
    step = gcd(clock.seconds, offset, DAY, *shifts.rates)
    shift = algebra.curve(Tariff.of((a, b, x // step) for a, b, x in shifts.rows()), moment)
    steps = algebra.weighted_sum(((moment, clock.seconds // step), (offset // step, 1), (shift, 1)))
    if name == "time_of_day":
        rest = algebra.floor_divide(steps, DAY // step, True)
        return algebra.times(simplest(Fraction(step, clock.seconds)), rest)
    days = steps if step == DAY else algebra.floor_divide(steps, DAY // step, False)
    weekday = algebra.floor_divide(algebra.total((days, clock.start.weekday())), 7, True)
    return algebra.total((weekday, 1))


def _laid_out(name: str, context: Context, moment: Term, is_whole: bool) -> Term:
    """For a part that does not simply repeat, and so is laid out over the range of the time."""
    clock, horizon = context.clock(), context.model.horizon
    least, most = Ranges(inf if horizon is None else max(0, horizon)).of(moment)
    if max(-least, most) * clock.seconds > _MOST_DAYS * DAY:
        fix = "give the clock an end, or the model a 'horizon'"
        raise Misuse(f"{name}(...) of a decision needs a limit on that time", fix)
    # Rounding the range outwards lets many calls share one layout.
    spare = _SPARE_DAYS * DAY // clock.seconds
    first, last = int(min(0, least // spare)) * spare, (int(most // spare) + 2) * spare
    if name == "month":
        months = _steps_of(_month, clock, first, last)
        return algebra.total((algebra.curve(months, moment), clock.start.month - months.accrued(0)))
    part = _of_wall_time(name, clock, moment, _steps_of(_shift, clock, first, last))
    if is_whole and not algebra.is_integral(part):
        raise Misuse("these clocks change by a part of a time unit", "give the clock a finer unit")
    return part


def _month(clock: Clock, moment: int) -> int:
    return (clock.moment(moment) or clock.start).month


def _shift(clock: Clock, moment: int) -> int:
    """The seconds by which the clocks have gone forward since time 0."""
    date = clock.moment(moment)
    return int((date - clock.start).total_seconds()) - moment * clock.seconds if date else 0


@lru_cache(maxsize=8)
def _steps_of(value: Callable[[Clock, int], int], clock: Clock, first: int, last: int) -> Tariff:
    """What accrues the changes in a function of time that changes at most once in a week."""
    read, stride, rows = partial(value, clock), max(1, 7 * DAY // clock.seconds), []
    for start in range(first, last, stride):
        if (old := read(start)) != (new := read(start + stride)):
            times = range(start, start + stride + 1)
            change = times[bisect_left(times, True, key=lambda x: read(x) != old)]
            rows.append((change - 1, change, new - old))
    return Tariff.of(rows)
