"""Makes tasks hand their shares of a capacity on, so that it holds whatever the durations.

It is the chaining of Policella, Cesta, Oddi and Smith (2009), on amounts in place of single units.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from math import inf

from csl.model.flat import Resource
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.model.record import record
from csl.model.solution import Link
from csl.solving.uncertainty.holder import Holder
from csl.solving.uncertainty.hours import Hours
from csl.solving.uncertainty.network import ORIGIN, Basis, Cause, Edge, Length, Network


@record
class _Share:
    """A part of a capacity, which is there while that is at least `level`, and who had it last."""

    amount: Number
    level: Number
    holder: Holder | None = None


class Chaining:
    """Adds an edge to the network wherever one holder takes over a share from another."""

    def __init__(
        self,
        network: Network,
        hours: Hours,
        resources: Iterable[Resource],
        stated: Iterable[Link],
        forecast: Length | None,
    ) -> None:
        self.network, self.hours, self.forecast = network, hours, forecast
        self.stated = Counter[tuple[str, str, str]]()
        named = {resource.name: resource for resource in resources}
        for name, first, second, amount in (link for link in stated if link.resource in named):
            self.stated[name, first, second] += int(named[name].in_units(amount))
        self.expected = dict[int, int]() if forecast else dict(enumerate(network.times))
        self.waits: defaultdict[int, list[Edge]] = defaultdict(list)
        for edge in network.edges:
            self.waits[edge.second].append(edge)
        # A greatest lag holds these near to an end that is uncertain.
        ends = {x.end for x in network.activities if x.is_uncertain}
        self.tied = {x.first for x in network.edges if x.second in ends and x.gap <= 0}
        self.pools: dict[Resource, list[_Share]] = {}
        self.causes: dict[Resource, Cause] = {}

    def link(self, holders: list[Holder], deadline: Deadline) -> None:
        times = self.network.times
        loads = Counter[Resource]()
        for holder in holders:
            loads.update(holder.amounts)
        holders = sorted(
            holders,
            key=lambda x: (times[x.start], times[x.end] > times[x.start], x.start not in self.tied),
        )
        for holder in deadline.pacing(holders):
            self._expect(holder.start)
            for resource, amount in holder.amounts.items():
                levels = self.hours.levels(resource)
                holder.levels[resource] = levels[0] if levels else 1
                if not levels or amount > levels[-1]:  # it is planned to take no time
                    holder.levels[resource] = amount
                    text = f"{holder.name} needs more of {resource.name} than there is"
                    self.network.doubts.append(Cause(text, resource.span))
                elif loads[resource] > levels[0]:
                    self._supply(holder, resource, amount)
            if self.forecast:
                self._expect(holder.end)
                length = self.forecast(holder.activity) if holder.activity else 0
                self.expected[holder.end] = max(
                    self.expected[holder.end], self.expected[holder.start] + length
                )

    def _expect(self, point: int) -> None:
        if self.forecast:
            known = self.expected
            after = [known[x.first] + x.gap for x in self.waits[point] if x.first in known]
            known[point] = max(
                [0, *after, *(x.gap for x in self.waits[point] if x.first == ORIGIN)]
            )

    def _supply(self, holder: Holder, resource: Resource, needed: Number) -> None:
        if resource not in self.pools:
            bands = pairwise([0, *self.hours.levels(resource)])
            self.pools[resource] = [_Share(high - low, high) for low, high in bands]
            self.causes[resource] = Cause(
                f"the order on {resource.name}", resource.span, resource=resource
            )
        pool, taken, given = self.pools[resource], Counter[Number](), Counter[Holder | None]()
        rank = self._ranking(holder, resource)
        while needed:
            share = min(pool, key=rank)
            amount = int(min(needed, self._offer(share, holder, resource)))
            share.amount, needed = share.amount - amount, needed - amount
            taken[share.level] += amount
            given[share.holder] += amount
            if not share.amount:
                pool.remove(share)
            if (
                share.holder
                and self.stated[key := (resource.name, share.holder.name, holder.name)] > 0
            ):
                self.stated[key] -= amount
        pool += [_Share(amount, level, holder) for level, amount in taken.items()]
        holder.levels[resource] = max(taken)
        is_unary = self.hours.levels(resource) == [1]
        for giver, amount in given.items():
            if giver is None:
                continue
            basis = Basis.SEQUENCE if is_unary else Basis.LINK
            self.network.require(Edge(giver.end, holder.start, 0, self.causes[resource], basis))
            if self.forecast:
                self.expected[holder.start] = max(
                    self.expected[holder.start], self.expected[giver.end]
                )
            if not is_unary:
                self.network.links.append(
                    Link(resource.name, giver.name, holder.name, resource.stated(amount))
                )

    def _offer(self, share: _Share, taker: Holder, resource: Resource) -> Number:
        stated = share.holder and self.stated[resource.name, share.holder.name, taker.name]
        return min(share.amount, stated) if stated and stated > 0 else share.amount

    def _ranking(self, taker: Holder, resource: Resource) -> Callable[[_Share], tuple[object, ...]]:
        """The share that delays it least, and of those the one that is of least use to others."""
        times, ready = self.network.times, self.expected[taker.start]
        start, end = times[taker.start], times[taker.end]
        leaders = {x.first for x in self.waits[taker.start] if x.gap >= 0}
        pauses, is_tied = bool(taker.task and taker.task.pauses), taker.start in self.tied

        def is_closed(level: Number) -> bool:
            openings = self.hours.openings(resource, level, pauses)
            place = bisect_right(openings, (start, inf))
            return place == 0 or openings[place - 1][1] < end

        levels = self.hours.levels(resource)
        bands = {
            x: (closed := is_closed(x), x if closed else -x) for x in levels[len(levels) == 1 :]
        }

        def rank(share: _Share) -> tuple[object, ...]:
            giver, band = share.holder, bands.get(share.level)
            if giver is None:
                return 0, True, band, False, bool(not self.stated and leaders), 0, 0
            free = self.expected[giver.end]
            is_stated = self.stated[resource.name, giver.name, taker.name] > 0
            is_spoken_for = bool(self.stated) and not is_stated
            delay = 0 if giver.end in leaders else free if is_tied else max(0, free - ready)
            return (
                *(max(0, times[giver.end] - start), not is_stated, band, is_spoken_for),
                *(giver.end not in leaders, delay, -free),
            )

        return rank
