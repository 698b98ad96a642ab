"""Carries stocks, limits on working time and changeovers on from where the facts leave them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise

from csl.compiler import algebra
from csl.model.expressions import Expr, Term
from csl.model.flat import Resource, Stock
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.tariff import ENDLESS
from csl.model.working_time import Quota, Spans
from csl.solving.saved.history import History
from csl.solving.timetable.loads import time_within


def carry_resource(history: History, old: Resource, new: Resource) -> None:
    if new.changeovers and history.reading.groups(old):
        new.changeovers = replaced(new.changeovers, initial=None)
    if new.quotas:
        new.quotas = quotas_left(history, new.quotas, history.work_on(old))


def quotas_left(
    history: History, quotas: Iterable[Quota], work: list[tuple[Spans, Number]]
) -> tuple[Quota, ...]:
    left, now, model = [], history.now, history.model
    for quota in quotas:
        periods = quota.periods_until(
            (model.clock and model.clock.length) or model.horizon or ENDLESS
        )
        left.append(quota._replace(periods=[span for span in periods if span[0] >= now]))
        for start, end in (span for span in periods if span[0] < now):
            used = sum(amount * time_within(spans, start, end) for spans, amount in work)
            rest = algebra.minus(quota.most, used)
            if not isinstance(rest, Expr) and rest < 0:
                history.warn("a limit on working time", quota.span)
            if end > now:
                left.append(Quota(algebra.greatest((0, rest)), [(now, end)], quota.span))
    return tuple(left)


def carry_stocks(history: History, stocks: list[Stock], copied: Callable[[Term], Term]) -> None:
    """`stocks` are copies of the model's, and `copied` gives a term of the copy."""
    changes: dict[Stock, list[tuple[int, Term, bool]]] = {x: [] for x in history.model.stocks}
    for task, done in history.done.items():
        for stock, amount, produces in history.changes_of(task):
            if not produces:
                changes[stock].append((done.start or 0, algebra.times(-1, amount), False))
            elif task not in history.running:
                changes[stock].append((done.end or 0, amount, stock.is_refilled))
    for own, stock in zip(changes.values(), stocks, strict=True):
        events = [(time, copied(amount), refills) for time, amount, refills in own]
        events += [(x.time, x.amount, False) for x in stock.receipts if x.time < history.now]
        stock.receipts = tuple(x for x in stock.receipts if x.time >= history.now)
        _carry_stock(history, stock, sorted(events, key=lambda x: (x[0], not x[2])))


def _carry_stock(history: History, stock: Stock, events: list[tuple[int, Term, bool]]) -> None:
    """It starts at the level that it has now, or at the nearest that it may have."""
    level, is_broken = stock.initial, False
    for (time, amount, refills), following in pairwise([*events, (ENDLESS, 0, False)]):
        level = stock.highest or 0 if refills else algebra.total((level, amount))
        if following[0] > time and isinstance(level, int):
            is_low = isinstance(stock.lowest, int) and level < stock.lowest
            is_broken |= is_low or (isinstance(stock.highest, int) and level > stock.highest)
    if events and isinstance(level, int):
        level = max(level, stock.lowest) if isinstance(stock.lowest, int) else level
        level = min(level, stock.highest) if isinstance(stock.highest, int) else level
    stock.initial = level
    if is_broken:
        history.warn(f"the level of {stock.name}", stock.span)
