"""What the tasks of a timetable take from a stock and give to it."""

from __future__ import annotations

from collections import defaultdict
from itertools import accumulate

from csl.model.flat import Stock, Task
from csl.model.numbers import Number
from csl.model.tariff import ENDLESS
from csl.solving.timetable.loads import Counts, Obstacle
from csl.verify.evaluation import Evaluation

Events = list[tuple[int, Number]]  # each with its time. A refill has the amount 0


class Level:
    def __init__(self, stock: Stock, evaluation: Evaluation) -> None:
        self.stock, value = stock, evaluation.value
        self.events: dict[Task, Events] = {}
        self._given = [
            (0, value(stock.initial)),
            *((x.time, value(x.amount)) for x in stock.receipts),
        ]
        self._lowest = value(stock.lowest)
        self._highest = None if stock.highest is None else value(stock.highest)

    def obstacle(self, task: Task, start: int, events: Events, counts: Counts) -> Obstacle | None:
        """What others do in the direction that helps always counts."""
        for sign in (-1, 1) if self._highest is not None and not self.stock.is_refilled else (-1,):
            if not (own := [time for time, amount in events if sign * amount > 0]):
                continue
            others = [
                event
                for other, listed in self.events.items()
                for event in listed
                if other is not task and (sign * event[1] <= 0 or counts(other))
            ]
            times, levels = self._levels([*others, *events])
            beyond = [n for n, x in enumerate(levels) if self._is_beyond(x, sign)]
            if beyond and times[beyond[-1]] >= own[0]:
                return self._wait(task, sign, start - own[0], times[beyond[-1] + 1 :], start)
        return None

    def _is_beyond(self, level: Number, sign: int) -> bool:
        return level < self._lowest if sign < 0 else level > (self._highest or 0)

    def _wait(self, task: Task, sign: int, lead: int, later: list[int], start: int) -> Obstacle:
        if not later:
            takers = (x for x, own in self.events.items() if any(sign * n > 0 for _, n in own))
            return Obstacle("stock", ENDLESS, self.stock.name, [x for x in takers if x is not task])
        helpers = [
            other
            for other, own in self.events.items()
            if other is not task and any(at == later[0] and sign * n <= 0 for at, n in own)
        ]
        return Obstacle("stock", max(start + 1, later[0] + lead), self.stock.name, helpers, start)

    def overdrawn_by(self, counts: Counts) -> list[Task]:
        """The tasks that have a share in the first level that is out of range, if there is one."""
        events = [x for task, own in self.events.items() for x in own]
        for time, level in zip(*self._levels(events), strict=True):
            for sign in (-1, 1) if self._highest is not None else (-1,):
                if self._is_beyond(level, sign):
                    return [
                        task
                        for task, own in self.events.items()
                        if counts(task) and any(at <= time and sign * n > 0 for at, n in own)
                    ]
        return []

    def _levels(self, events: Events) -> tuple[list[int], list[Number]]:
        changes: defaultdict[int, Number] = defaultdict(int)
        for time, amount in (*self._given, *events):
            changes[time] += amount
        times = sorted(changes)
        if not self.stock.is_refilled:
            return times, list(accumulate(map(changes.__getitem__, times)))
        refills, levels = {time for time, amount in events if amount == 0}, list[Number]()
        for time in times:
            level = (self._highest or 0) if time in refills else levels[-1] if levels else 0
            levels.append(level + changes[time])
        return times, levels
