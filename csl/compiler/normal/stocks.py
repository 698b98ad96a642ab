"""Turns stocks that only put tasks in order into precedences, and pools into resources.

Takes any model. Leaves no stock of constant amounts of which every consumer needs every producer,
and none from which each task borrows at its start what it gives back at its end.
"""

from __future__ import annotations

from collections import Counter, defaultdict

from csl.compiler import algebra
from csl.compiler.normal.copying import rewritten
from csl.compiler.normal.step import Step, hiding
from csl.model.expressions import Precedence
from csl.model.flat import FlatModel, Mode, Origin, Period, Resource, Rule, Stock, Task, Use
from csl.model.record import replaced

_PAIRS_FOR_EACH = 8  # of the tasks that change a stock, beyond which it is the smaller form

Holder = Task | Mode
Amounts = dict[tuple[Task, Holder], int]


def dissolve_stocks(model: FlatModel) -> Step | None:
    if not model.stocks:
        return None
    flows: defaultdict[tuple[Stock, bool], Counter[tuple[Task, Holder]]] = defaultdict(Counter)
    decided = set()
    for task in model.tasks:
        for holder in task.with_modes():
            key = (task, holder)
            for stock, amount, produces in holder.changes:
                if type(amount) is int:
                    amounts = flows[stock, produces]
                    amounts[key] = amounts.get(key, 0) + amount
                else:
                    decided.add(stock)
    rules, gone, pools = list[Rule](), set[Stock](), dict[Stock, Resource]()
    for stock in model.stocks:
        if stock in decided or (room := _room(stock)) is None:
            continue
        taken, given = flows[stock, False], flows[stock, True]
        if taken and _is_pool(taken, given):
            pools[stock] = Resource(f"pool {stock.name}", stock.span, [Period(0, room)])
            gone.add(stock)
        elif _is_handover(stock, room, taken, given):
            origin = Origin(stock.span)
            rules += [
                Rule(Precedence(a, b, True, 0, None), origin) for a, _ in given for b, _ in taken
            ]
            gone.add(stock)
    if not gone:
        return None
    changed = {task for stock in gone for way in (False, True) for task, _ in flows[stock, way]}
    edits = {}
    for task in changed:
        own = edits[task] = replaced(task, modes=task.modes and list(map(replaced, task.modes)))
        for holder in own.with_modes():
            borrowed = [x for x in holder.changes if x.stock in pools and not x.produces]
            holder.uses += tuple(Use((pools[x.stock],), x.amount, x.stock.span) for x in borrowed)
            holder.changes = tuple(x for x in holder.changes if x.stock not in gone)
    new = replaced(model, rules=model.rules + rules, resources=[*model.resources, *pools.values()])
    new.stocks = [stock for stock in model.stocks if stock not in gone]
    return Step(rewritten(new, tasks=edits), restore=hiding(pools.values()))


def _room(stock: Stock) -> int | None:
    """What may be taken at first, if the stock is plain and starts within its limits."""
    initial, lowest, top = stock.initial, stock.lowest, stock.highest
    if stock.receipts:
        return None
    if stock.is_refilled or type(initial) is not int or type(lowest) is not int or initial < lowest:
        return None
    return initial - lowest if top is None or (type(top) is int and initial <= top) else None


def _is_pool(taken: Amounts, given: Amounts) -> bool:
    return taken == given and not any(task.may_stop() for task, _ in taken)


def _is_handover(stock: Stock, room: int, taken: Amounts, given: Amounts) -> bool:
    """Whether no consumer can do without any producer, and all of them produce enough for all."""
    if any(task is not holder or task.optional for task, holder in (*taken, *given)):
        return False
    made = sum(given.values())
    if stock.highest is not None and algebra.compare(
        algebra.total((stock.initial, made)), ">", stock.highest
    ):
        return False
    if sum(taken.values()) > room + made or not taken.keys().isdisjoint(given):
        return False
    if len(taken) * len(given) > _PAIRS_FOR_EACH * (len(taken) + len(given)):
        return False
    return not (taken and given) or room + made - min(given.values()) < min(taken.values())
