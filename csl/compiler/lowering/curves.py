"""Functions of a time that are linear between steps, as variables."""

from __future__ import annotations

from collections.abc import Sequence

from csl.compiler.lowering.builder import Builder
from csl.model.program import FALSE, TRUE, Accrual, Lit, View, shifted
from csl.model.tariff import Tariff


class Curves:
    """Makes each value once. A tariff is written once too, so equal ones are one object."""

    def __init__(self, builder: Builder, horizon: int) -> None:
        self._builder, self._horizon = builder, max(0, horizon) + 1
        self._values: dict[tuple[View, int], View] = {}
        self._finite: dict[tuple[int, int], tuple[Tariff, Tariff]] = {}
        self._counters: dict[int, tuple[Sequence[int], Tariff]] = {}

    def finite(self, tariff: Tariff, end: int = 0) -> Tariff:
        """The same up to a time or the horizon, so that no backend meets its endless tail."""
        # The tariff stays in the entry, so that no other can get its id.
        if (key := (id(tariff), max(end, self._horizon))) not in self._finite:
            self._finite[key] = tariff, tariff.until(key[1])
        return self._finite[key][1]

    def value(self, time: View, tariff: Tariff) -> View:
        """What the tariff has accrued by a time."""
        builder = self._builder
        if (key := (time, id(tariff))) not in self._values:
            first, last = builder.least(time), builder.most(time)
            own = self.finite(tariff, last)
            least, most = own.range_between(first, last)
            if own.extremes[0] >= 0 and own.extremes[1] == 1 and most - least == last - first:
                self._values[key] = shifted(time, least - first)
            else:
                self._values[key] = total = builder.integer(least, most)
                if total[0]:
                    origin = (0, own.times[0])
                    builder.add(Accrual(origin, time, total, own, TRUE, builder.span))
        return self._values[key]

    def counter(self, times: Sequence[int]) -> Tariff:
        """It has accrued, by any time, the number of some ascending times that are earlier."""
        if id(times) not in self._counters:
            self._counters[id(times)] = times, Tariff.of((time, time + 1, 1) for time in times)
        return self._counters[id(times)][1]

    def count_up_to(self, time: View, times: Sequence[int]) -> View:
        """How many of some ascending times are no later than this one."""
        return self.value(shifted(time, 1), self.counter(times))

    def accrue(self, start: View, end: View, total: View, tariff: Tariff, when: Lit) -> None:
        builder = self._builder
        if when != FALSE:
            builder.add(Accrual(start, end, total, self.finite(tariff), when, builder.span))
