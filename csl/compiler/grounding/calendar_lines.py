"""The lines about calendars that tasks and resources share: spans, opening hours and quotas."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from csl.compiler.calendars import closings
from csl.compiler.grounding.blocks import Action
from csl.compiler.grounding.clock import opening_hours
from csl.compiler.grounding.context import Context, Thunk
from csl.compiler.grounding.conversions import as_integer, as_number
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.values import Member, Misuse, Value, describe, items_of
from csl.dsl.syntax import Line, Node
from csl.model.clock import DAY, WEEK
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term
from csl.model.flat import CapacityLine, Hours, Resource, Task
from csl.model.working_time import Quota, Recurring, Spans

_SHORTEST_SECONDS = {"day": DAY, "week": WEEK, "month": 28 * DAY}


def as_span(pair: Value) -> tuple[int, int]:
    ends = pair.cells if type(pair) is Member else pair
    if type(pair) is Member and len(ends) > 2:  # a table may also name its rows
        ends = [cell for cell in ends if type(cell) is not str]
    if not isinstance(ends, (tuple, list)) or len(ends) != 2:
        fix = "list spans as [(4, 20), (28, 44)]; one alone is 'window 4 to 20' or 'from 4 to 20'"
        raise Misuse(f"expected a pair (from, to), but this holds {describe(pair)}", fix)
    start, end = map(as_integer, ends)
    if end < start:
        raise Misuse(f"the span {start} to {end} ends before it starts", "swap its ends")
    return start, end


def spans_of(evaluator: Evaluator, when: list[Node]) -> Callable[[], Spans]:
    """Those of `from a to b`, or of `during` a list or table."""
    if len(when) == 2:
        return evaluator.applying(lambda *ends: [as_span(ends)], when[0], when)
    last: list[Any] = [None, ()]  # many tasks name the same long list

    def convert(value: Value) -> Spans:
        if value is not last[0]:
            last[:] = value, list(map(as_span, items_of(value)))
        spans: Spans = last[1]
        return spans

    return evaluator.converted(when[0], convert)


def hours_of(evaluator: Evaluator, line: Line) -> Thunk:
    """Of an `open` line."""
    lay_out = partial(opening_hours, evaluator.context, line.span)
    known: dict[tuple[Value, int], tuple[Value, Hours]] = {}

    def hours(text: Value, exceptions: Value = ()) -> Hours:
        # The exceptions stay in the entry, so that no other list can get their id.
        if (key := (text, id(exceptions))) not in known:
            known[key] = exceptions, lay_out(text, exceptions)
        return known[key][1]

    return evaluator.applying(hours, line.operands[0], line.operands)


def closing_line(context: Context, hours: tuple[Hours, ...]) -> CapacityLine:
    """The line that closes a resource outside some hours, up to the clock's end."""
    clock = context.clock()
    return CapacityLine(0, hours[-1].span, closings(hours, clock, clock.length or 0), hours)


def quota_line(evaluator: Evaluator, line: Line) -> Action[Task | Resource]:
    most = evaluator.converted(line.operands[0], _as_most)
    listed = spans_of(evaluator, line.operands[1:]) if line.operands[1:] else None

    def run(owner: Task | Resource) -> None:
        periods = listed() if listed else _recurring(evaluator.context, line)
        owner.quotas += (Quota(most(), periods, line.span),)

    return run


def _as_most(value: Value) -> Term:
    number = as_number(value)
    if not isinstance(number, Expr) and number < 0:
        raise Misuse("a limit on working time must not be negative")
    return number + 0 if isinstance(number, bool) else number


def _recurring(context: Context, line: Line) -> Recurring:
    name: Any = line.name
    if not context.has_clock:
        fix = (
            'add a line such as: clock 1 hour from "2026-03-02" to "2026-04-01"; or list the spans'
        )
        raise ModelError(f"'per {name}' needs a clock", line.span, f"{fix}, as in 'per [(0, 7)]'")
    clock = context.clock()
    if clock.seconds > _SHORTEST_SECONDS[name]:
        message = f"the clock's unit is longer than a {name}"
        raise ModelError(message, line.span, "give the clock a finer unit, or a longer period")
    return Recurring(name, clock)
