"""Makes tasks wait for the stock that they consume, and for room for what they produce."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from csl.model.flat import FlatModel, Stock
from csl.model.numbers import Number
from csl.solving.uncertainty.network import ORIGIN, Basis, Cause, Edge, Network
from csl.verify.evaluation import Evaluation

Events = list[tuple[int, Number]]  # a point and an amount, in the schedule's order


def link_stocks(model: FlatModel, network: Network, evaluation: Evaluation) -> None:
    events: defaultdict[tuple[Stock, bool], Events] = defaultdict(list)
    for task, at in evaluation.placements.items() if model.stocks else ():
        own = task.changes + (task.modes[at.mode].changes if task.modes else ())
        for stock, term, produces in own:
            if (amount := evaluation.value(term)) > 0:
                events[stock, produces].append((network.points[task][produces], amount))
    for stock in model.stocks:
        for time, term, span in stock.receipts:
            point, cause = network.point(time), Cause(f"what {stock.name} receives", span, True)
            network.require(Edge(ORIGIN, point, time, cause))
            network.require(Edge(point, ORIGIN, -time, cause))
            if amount := evaluation.value(term):
                events[stock, amount > 0].append((point, max(amount, -amount)))
        used, made = (
            sorted(events[stock, produces], key=lambda x: network.times[x[0]])
            for produces in (False, True)
        )
        initial = evaluation.value(stock.initial)
        if stock.is_refilled:
            pairs = list(_between_refills(used, made, network.times))
        else:
            pairs = list(_first_in_first_out(initial - evaluation.value(stock.lowest), made, used))
            if stock.highest is not None:
                pairs += _first_in_first_out(evaluation.value(stock.highest) - initial, used, made)
        cause = Cause(f"the level of {stock.name}", stock.span)
        for pair in pairs:
            network.require(Edge(*pair, cause, Basis.GROUPING))


def _first_in_first_out(
    spare: Number, given: Events, taken: Events
) -> Iterator[tuple[int, int, int]]:
    """A shortfall at the outset has to be made good at time 0."""
    givers, giver = iter(given), None
    for taker, needed in [(0, -spare), *taken] if spare < 0 else taken:
        spare = max(spare, 0)
        while True:
            if giver is not None and spare > 0:
                yield giver, taker, 0
            needed, spare = max(0, needed - spare), max(0, spare - needed)
            if not needed or (following := next(givers, None)) is None:
                break
            giver, spare = following


def _between_refills(
    used: Events, refills: Events, times: list[int]
) -> Iterator[tuple[int, int, int]]:
    """What is consumed at the instant of a refill comes out of the new level."""
    passed = 0
    for point, _ in used:
        while passed < len(refills) and times[refills[passed][0]] <= times[point]:
            passed += 1
        if passed:
            yield refills[passed - 1][0], point, 0
        if passed < len(refills):
            yield point, refills[passed][0], 1
    for (first, _), (second, _) in pairwise(refills):
        yield first, second, 0
