"""Posts each quota as a Cumulative whose times are the numbers of its periods.

A stint lies in one period, and is a demand there that is as large as its working time. So the size
of this does not depend on the number of periods.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.expressions import Expressions
from csl.model.flat import Resource, Task
from csl.model.program import FALSE, TRUE, Cumulative, Interval, Lit, View, shifted
from csl.model.record import named_tuple
from csl.model.working_time import Quota, Spans

_Share = tuple[Interval, View, Lit]  # a stint, what it counts for, and whether it does


def disjoint_layers(periods: Spans) -> list[list[tuple[int, int]]]:
    """The periods, in as few ascending lists as keep them from overlapping."""
    layers: list[list[tuple[int, int]]] = []
    for start, end in sorted({(max(0, a), b) for a, b in periods if max(0, a) < b}):
        if (layer := next((x for x in layers if x[-1][1] <= start), None)) is None:
            layers.append(layer := [])
        layer.append((start, end))
    return layers


class Quotas:
    def __init__(self, expressions: Expressions) -> None:
        self._expressions, self._builder = expressions, expressions.builder
        self._timings = expressions.timings
        self._periods_in = cache(self._numbering)

    def post(self) -> None:
        model, shares = self._timings.model, dict[Resource, list[_Share]]()
        for task in model.tasks_with_working_rules():
            own = [(x, x.size, x.present) for x, _ in self._timings.of[task].stints]
            for quota in task.quotas:
                self._limit(quota, own)
            for resource, share in self._shares_of(task):
                shares.setdefault(resource, []).append(share)
        for resource in model.resources:
            for quota in resource.quotas:
                self._limit(quota, shares.get(resource, []))

    def _shares_of(self, task: Task) -> Iterator[tuple[Resource, _Share]]:
        builder, timing = self._builder, self._timings.of[task]
        lines = [use for use, _ in task.turn_lines()]
        for span, picks in timing.stints:
            for resources, amount, taken in timing.uses:
                for resource, picked in zip(resources, taken, strict=True):
                    if resource.quotas and picked != FALSE:
                        size = arithmetic.product(builder, span.size, amount)
                        yield resource, (span, size, builder.all_of((span.present, picked)))
            for use, own in zip(lines, picks, strict=True):
                size = builder.sum_of([(span.size, use.resources[0].one)]) if own else (0, 0)
                pairs = zip(use.resources, own, strict=True)
                yield from [(x, (span, size, picked)) for x, picked in pairs if x.quotas]

    def _limit(self, quota: Quota, shares: Sequence[_Share]) -> None:
        builder, horizon = self._builder, self._timings.horizon
        builder.span, most = quota.span, self._expressions.view(quota.most)
        builder.ordered((0, 0), most)
        if sum(builder.most(size) for _, size, _ in shares) <= builder.least(most):
            return
        for layer in map(tuple, disjoint_layers(quota.periods_until(horizon))):
            intervals, period_of = [], self._periods_in(layer)
            for span, _, counts in shares:
                number, size, after, is_within = period_of(span.start)
                present = counts if is_within == TRUE else builder.all_of((counts, is_within))
                intervals.append(named_tuple(Interval, (number, size, after, present)))
            builder.add(Cumulative(intervals, [size for _, size, _ in shares], most, quota.span))

    def _numbering(self, periods: tuple[tuple[int, int], ...]) -> Callable[[View], Interval]:
        """Gives the number of the period that a time lies in. It is absent between periods."""
        builder, horizon = self._builder, self._timings.horizon
        edges = sorted({time for span in periods for time in span if 0 < time < horizon})
        firsts = {start for start, _ in periods}
        gaps = [number for number, time in enumerate([0, *edges]) if time not in firsts]

        @cache
        def period_of(time: View) -> Interval:
            number = self._expressions.curves.count_up_to(time, edges)
            is_within = builder.all_of([-builder.equals(number, x) for x in gaps])
            return Interval(number, (0, 1), shifted(number, 1), is_within)

        return period_of
