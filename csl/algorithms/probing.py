"""Unimodular probing (El Sakkout, Richards and Wallace 1998).

Each node propagates everything, then solves the temporal constraints for the best times: the
probe. Its worst overload is repaired by a precedence, whose negation is the other branch. What the
paper does not have, such as modes, is branched on once no resource is overloaded.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import permutations
from math import floor, inf

from csl.algorithms.relaxation import Relaxation
from csl.algorithms.stepping import Branch, SteppingTrials, at_least, at_most
from csl.backends.interface import Statistics, Values
from csl.compiler.lowering.lower import Lowered
from csl.model import program as p
from csl.model.limits import Deadline
from csl.model.program import Interval, View, value_of

Order = tuple[View, View]  # one interval's end, and another's start


class ProbingTrials(SteppingTrials):
    def __init__(self, lowered: Lowered, deadline: Deadline) -> None:
        super().__init__(lowered, deadline, orders_pairs=True)
        self.relaxation = Relaxation(self.program, self.level.view, deadline)
        self.resources = [
            c
            if isinstance(c, p.Cumulative)
            else p.Cumulative(c.intervals, [(0, 1)] * len(c.intervals), (0, 1), c.span)
            for c in self.program.constraints
            if isinstance(c, (p.Disjunctive, p.Sequencing, p.Cumulative))
            or (isinstance(c, p.Succession) and not c.sharing)
        ]
        self.decided: dict[Order, bool] = {}  # whether each holds

    def begin(self) -> None:
        for order in self.decided:
            self.relaxation.order(*order, -inf, inf)
        self.decided = {}

    def statistics(self) -> Statistics:
        return {"nodes": self.relaxation.solves}

    def branches(self) -> Iterator[Branch] | Values:
        probed = self.relaxation.probe(self.lower, self.upper, self.limit)
        if probed is None:
            return iter(())
        probe = list(map(round, probed))
        if crowd := self.worst_overload(probe):
            return self._repair(crowd, probe) or self._split(probed)
        variables = range(len(probe))
        holds = self.propagation.push(self.fixing([(v, 0) for v in variables], probe))
        lower, upper = self.propagation.lower(), self.propagation.upper()
        self.propagation.pop()
        if holds and lower == upper:
            return lower
        return self._split(probed)

    def worst_overload(self, probe: Sequence[int]) -> list[Interval]:
        """The intervals that run when the load is furthest above the capacity."""
        worst, crowd = 0, list[Interval]()
        for intervals, demands, capacity, _ in self.resources:
            events = []
            for x, demand in zip(intervals, demands, strict=True):
                if (
                    self.low(p.view_of(x.present))
                    and self.low(x.size)
                    and (amount := self.low(demand))
                ):
                    events += [
                        (value_of(x.start, probe), amount, x),
                        (value_of(x.end, probe), -amount, x),
                    ]
            excess, running = -self.high(capacity), []
            for _, change, x in sorted(events):
                excess += change
                if change > 0:
                    running.append(x)
                elif x in running:
                    running.remove(x)
                if excess > worst:
                    worst, crowd = excess, running[:]
        return crowd

    def _repair(self, crowd: list[Interval], probe: Sequence[int]) -> Iterator[Branch] | None:
        """Intervals that overlap in pairs share a moment, so some pair has to be ordered.

        None if a pair is ordered already, and overlaps only because the probe is inexact.
        """
        low, high = self.low, self.high

        # The paper goes by narrowing alone. Taking the least overlap first finds better schedules.
        def cost(order: Order) -> tuple[int, int]:
            end, start = order
            narrowing = max(0, low(end) - low(start)) + max(0, high(end) - high(start))
            return value_of(end, probe) - value_of(start, probe), narrowing

        orders = [(a.end, b.start) for a, b in permutations(crowd, 2)]
        possible = [x for x in orders if x not in self.decided and low(x[0]) <= high(x[1])]
        if possible:
            return self.either_way(min(possible, key=cost))
        return None if any(map(self.decided.get, orders)) else iter(())

    def either_way(self, order: Order) -> Iterator[Branch]:
        end, start = order
        self.decided[order] = True
        self.relaxation.order(end, start, 0, inf)
        yield partial(self.propagation.push_precedence, end, start, 0)
        self.decided[order] = False
        self.relaxation.order(end, start, -inf, -1)
        yield partial(self.propagation.push_precedence, start, end, 1)
        self.relaxation.order(end, start, -inf, inf)
        del self.decided[order]

    def _split(self, probe: list[float]) -> Iterator[Branch]:
        """Takes the narrowest open variable, and first the side that the probe is on."""
        lower, upper = self.lower, self.upper
        open_ones = [(upper[v] - lower[v], v) for v in range(len(lower)) if lower[v] < upper[v]]
        if not open_ones:
            return iter(())
        variable = min(open_ones, key=lambda x: (x[1] >= len(probe), x))[1]
        value = probe[variable] if variable < len(probe) else lower[variable]
        if upper[variable] - lower[variable] == 1:
            value = self.program.preferred.get(variable, value)
        cut = max(lower[variable], min(floor(value + 1e-6), upper[variable] - 1))
        sides = [at_most((variable, 0), cut), at_least((variable, 0), cut + 1)]
        return (
            partial(self.propagation.push, [x])
            for x in (sides[::-1] if value > cut + 0.5 else sides)
        )
