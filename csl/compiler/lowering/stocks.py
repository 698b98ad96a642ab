"""Posts each limit of a stock as a Cumulative (Simonis and Cornelissens 1995).

What moves the level towards the limit holds its amount from then on. What moves it away holds its
amount until then, and adds it to the capacity.
"""

from __future__ import annotations

from csl.compiler import algebra
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.tasks import Tasks
from csl.model.flat import Stock
from csl.model.program import FALSE, TRUE, Cumulative, Interval, Lit, View, shifted, view_of
from csl.model.record import named_tuple

_Events = list[tuple[View, View, Lit]]  # the time, the amount, and whether it happens


def post_stock(tasks: Tasks, stock: Stock) -> None:
    builder, view = tasks.builder, tasks.expressions.view
    builder.span = stock.span
    consumed: _Events = []
    produced: _Events = []
    for (time, amount, produces), happens in zip(
        tasks.events[stock], tasks.happenings[stock], strict=True
    ):
        if happens != FALSE and builder.most(amount) > 0:
            (produced if produces else consumed).append((time, amount, happens))
    for receipt in stock.receipts:
        for events, sign in ((produced, 1), (consumed, -1)):
            if (
                builder.most(
                    amount := view(algebra.greatest((0, algebra.times(sign, receipt.amount))))
                )
                > 0
            ):
                events.append(((0, receipt.time), amount, TRUE))
    never = max([0, tasks.timings.horizon, *(receipt.time for receipt in stock.receipts)]) + 1
    _limit(builder, view(algebra.minus(stock.initial, stock.lowest)), consumed, produced, never)
    if stock.is_refilled:  # what is consumed as a refill ends makes no room for it
        consumed = [(shifted(time, 1), amount, happens) for time, amount, happens in consumed]
        builder.ordered(view(stock.initial), view(stock.highest or 0))
    if stock.highest is not None:
        _limit(
            builder, view(algebra.minus(stock.highest, stock.initial)), produced, consumed, never
        )


def _limit(builder: Builder, room: View, towards: _Events, away: _Events, never: int) -> None:
    amounts = [amount for _, amount, _ in towards]
    if sum(map(builder.most, amounts)) <= builder.least(room):
        return
    supply = [(room, 1), *_totals(builder, away, 1)]
    builder.linear(supply + _totals(builder, towards, -1), 0, None)
    if not away:
        return
    capacity = builder.sum_of(supply)
    builder.ordered((0, 0), capacity)
    end = (0, never)
    intervals = [
        named_tuple(Interval, (time, (-time[0], never - time[1]), end, happens))
        for time, _, happens in towards
    ]
    intervals += [named_tuple(Interval, ((0, 0), time, time, x)) for time, _, x in away]
    amounts += [amount for _, amount, _ in away]
    builder.add(Cumulative(intervals, amounts, capacity, builder.span))


def _totals(builder: Builder, events: _Events, sign: int) -> list[tuple[View, int]]:
    return [
        (view_of(happens), sign * amount[1])
        if amount[0] == 0
        else (builder.select([(happens, amount), (-happens, (0, 0))]), sign)
        for _, amount, happens in events
    ]
