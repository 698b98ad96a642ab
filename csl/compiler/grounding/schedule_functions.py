"""The built-in functions that read the clock or the schedule, and so need the context."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import lcm

from csl.compiler import algebra
from csl.compiler.calendars import open_seconds
from csl.compiler.grounding.calendar_functions import calendar_part, working
from csl.compiler.grounding.clock import opening_hours
from csl.compiler.grounding.context import Context, shown
from csl.compiler.grounding.conversions import (
    as_integer,
    as_number,
    as_task,
    as_whole,
    over_options,
)
from csl.compiler.grounding.levels import level_at, load_at
from csl.compiler.grounding.values import (
    Choice,
    Member,
    Misuse,
    Value,
    describe,
    items_of,
    unexpected,
)
from csl.data import times
from csl.data.cells import BadCell
from csl.model.expressions import Expr
from csl.model.flat import Resource, Stock, Task
from csl.model.measures import Accrued, Together
from csl.model.numbers import Number, simplest
from csl.model.source import Span
from csl.model.tariff import Tariff


def _on_clock(name: str, context: Context, span: Span, value: Value) -> Number:
    clock = context.clock()
    if name == "date":
        try:
            units = times.to_time(value.key if type(value) is Member else value, clock)
        except BadCell as bad:
            raise Misuse(bad.problem, bad.fix) from None
    elif isinstance(amount := as_number(value), Expr):
        raise unexpected(value, "a constant number")
    else:
        units = times.in_units(amount * times.SECONDS[name], clock)
    if type(units) is not int:
        context.off_unit.setdefault(units, lambda: (span, f"{name}({shown(value)})"))
    return units


def _every(context: Context, span: Span, text: Value) -> Value:
    if text not in context.weekly_spans:
        hours, clock = opening_hours(context, span, text), context.clock()
        spans = open_seconds(hours, clock, (clock.length or 0) * clock.seconds)
        context.weekly_spans[text] = [(a // clock.seconds, b // clock.seconds) for a, b in spans]
    context.model.has_weekly_spans = True
    return context.weekly_spans[text]


def _as_resource(value: Value) -> Resource:
    if type(value) is not Resource:
        raise unexpected(value, "a constant resource" if type(value) is Choice else "a resource")
    return value


def _holds(context: Context, span: Span, task: Value, resource: Value) -> Value:
    if type(task) is Choice:
        return over_options(task, lambda option: _holds(context, span, option, resource))
    if type(resource) is Choice:
        return over_options(resource, lambda option: _holds(context, span, task, option))
    return context.readings.holds(as_task(task), _as_resource(resource), span)


def _level(context: Context, span: Span, stock: Value, time: Value) -> Value:
    if type(stock) is Choice:
        return over_options(stock, lambda option: _level(context, span, option, time))
    if type(stock) is not Stock:
        raise unexpected(stock, "a stock")
    return context.readings.amount_of(stock, span, level_at, _as_instant(time))


def _load(context: Context, span: Span, resource: Value, time: Value) -> Value:
    if type(resource) is Choice:
        return over_options(resource, lambda option: _load(context, span, option, time))
    return context.readings.amount_of(_as_resource(resource), span, load_at, _as_instant(time))


def _as_instant(value: Value) -> int:
    if isinstance(time := as_whole(value), Expr):
        fix = "read it at each time that matters, as in: for t in 0..9 { ... }"
        raise Misuse("this time is a decision, and it has to be a constant", fix)
    return int(time)


def _adjacent(is_next: bool, context: Context, span: Span, task: Value, resource: Value) -> Value:
    return context.readings.adjacent(as_task(task), _as_resource(resource), is_next, span)


def _overlap(context: Context, span: Span, task: Value, other: Value) -> Value:
    if type(task) is Choice:
        return over_options(task, lambda option: _overlap(context, span, option, other))
    if type(other) is Choice:
        return over_options(other, lambda option: _overlap(context, span, task, option))
    if type(other) is Task:
        return Together(as_task(task), other)
    # The spans stay in the entry, so that no other list can get their id.
    if id(other) not in context.tariffs:
        tariff, unit = _tariff_of(other)
        context.tariffs[id(other)] = (
            other,
            context.model.tariffs.setdefault((tariff, unit), tariff),
            unit,
        )
    _, tariff, unit = context.tariffs[id(other)]
    if not tariff.rates:
        return 0
    return algebra.times(unit, Accrued(as_task(task), tariff))


def _tariff_of(spans: Value) -> tuple[Tariff, Number]:
    """With whole rates, and the unit in which they count."""
    is_one_span = type(spans) is tuple and type(spans[0]) is int
    rows = list(map(_rated_span, [spans] if is_one_span else items_of(spans)))
    scale = lcm(*{rate.denominator for _, _, rate in rows})
    tariff = Tariff.of((max(0, a), max(0, b), int(rate * scale)) for a, b, rate in rows)
    return tariff, simplest(Fraction(1, scale))


def _rated_span(row: Value) -> tuple[int, int, Number]:
    given = row.cells if type(row) is Member else row
    # A table may also name its rows.
    cells = [x for x in given if type(x) is not str] if isinstance(given, (tuple, list)) else []
    if len(cells) not in (2, 3):
        raise Misuse(f"expected (from, to) or (from, to, rate), but this holds {describe(row)}")
    start, end, rate = as_integer(cells[0]), as_integer(cells[1]), as_number([*cells, 1][2])
    if isinstance(rate, Expr):
        raise unexpected(rate, "a constant rate")
    if end < start:
        raise Misuse(f"the span {start} to {end} ends before it starts", "swap its ends")
    return start, end, rate


# Each takes the context and the call's place, and then its arguments.
SCHEDULE_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(_on_clock, name) for name in ("date", "minutes", "hours", "days")},
    "every": _every,
    "holds": _holds,
    "previous": partial(_adjacent, False),
    "next": partial(_adjacent, True),
    "overlap": _overlap,
    "level": _level,
    "load": _load,
    "working": working,
    **{name: partial(calendar_part, name) for name in ("weekday", "month", "time_of_day")},
}
