"""A rate that changes in steps over time, such as the price of power."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

ENDLESS = 2**60  # as the last of a tariff's times, it says that the last rate holds for ever


class Tariff(NamedTuple):
    """`rates[i]` holds from `times[i]` to `times[i + 1]`, and 0 at all other times.

    `totals[i]` is what has accrued by `times[i]`. `extremes` are the least and greatest of `rates`.
    """

    times: tuple[int, ...]
    rates: tuple[int, ...]
    totals: tuple[int, ...]
    extremes: tuple[int, int]

    @staticmethod
    def of(rows: Iterable[tuple[int, int, int]]) -> Tariff:
        """Each row is a span with its rate. Rows add up."""
        changes: dict[int, int] = {}
        for start, end, rate in rows:
            changes[start] = changes.get(start, 0) + rate
            changes[end] = changes.get(end, 0) - rate
        times = sorted(time for time, change in changes.items() if change)
        rates, totals = list[int](), [0]
        for start, end in pairwise(times):
            rates.append(changes[start] + (rates[-1] if rates else 0))
            totals.append(totals[-1] + rates[-1] * (end - start))
        extremes = (min(rates, default=0), max(rates, default=0))
        return Tariff(tuple(times), tuple(rates), tuple(totals[: len(times)]), extremes)

    def rows(self) -> list[tuple[int, int, int]]:
        return list(zip(self.times, self.times[1:], self.rates, strict=False))

    def until(self, end: int) -> Tariff:
        """The same, but 0 from that time on."""
        if not self.times or self.times[-1] <= end:
            return self
        return Tariff.of((a, min(b, end), rate) for a, b, rate in self.rows() if a < end)

    def range_between(self, first: int, last: int) -> tuple[int, int]:
        """The least and the most that has accrued at any time from the first to the last."""
        totals = [self.accrued(first), self.accrued(last)]
        if self.extremes[0] < 0:
            totals += self.totals[bisect_left(self.times, first) : bisect_right(self.times, last)]
        return min(totals), max(totals)

    def outside(self, breaks: Iterable[tuple[int, int]]) -> Tariff:
        """The same, but 0 in the breaks, which do not overlap."""
        rows, refunds = self.rows(), []
        for first, last in breaks:
            near = slice(max(0, bisect_right(self.times, first) - 1), bisect_left(self.times, last))
            refunds += [(max(a, first), min(b, last), -rate) for a, b, rate in rows[near]]
        return Tariff.of(rows + refunds)

    def first_reaching(self, total: int) -> int:
        """The first time by which so much has accrued, or ENDLESS. No rate may be negative."""
        if (step := bisect_left(self.totals, total) - 1) < 0 or step == len(self.rates):
            return -ENDLESS if total <= 0 else ENDLESS
        return self.times[step] - (self.totals[step] - total) // self.rates[step]

    def accrued(self, time: int) -> int:
        step = bisect_right(self.times, time) - 1
        if not 0 <= step < len(self.rates):
            return self.totals[step] if step >= 0 else 0
        return self.totals[step] + self.rates[step] * (time - self.times[step])
