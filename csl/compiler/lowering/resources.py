"""Posts each resource as a Disjunctive, a Sequencing or a Cumulative."""

from __future__ import annotations

from collections import Counter
from heapq import nsmallest
from itertools import pairwise

from csl.compiler.lowering.forms import Side
from csl.compiler.lowering.tasks import Hold, Tasks
from csl.model.flat import Resource, Task
from csl.model.program import FALSE, TRUE, Cumulative, Disjunctive, Interval, Lit, Sequencing, View


class Resources:
    def __init__(self, tasks: Tasks) -> None:
        self.tasks = tasks
        self.builder = tasks.builder
        self.timings = tasks.timings
        self.expressions = tasks.expressions

    def post(self, resource: Resource) -> None:
        holds = self.tasks.holds.pop(resource, [])
        for condition, part in [(True, resource)] if resource.parts is None else resource.parts:
            guard = self.expressions.literal(condition, Side.EXACT)
            self._limit(part, holds if guard == TRUE else [self._under(x, guard) for x in holds])

    def _under(self, hold: Hold, guard: Lit) -> Hold:
        present = self.builder.all_of((hold.interval.present, guard))
        return hold._replace(interval=hold.interval._replace(present=present))

    def _limit(self, resource: Resource, holds: list[Hold]) -> None:
        builder = self.builder
        builder.span = resource.span
        capacities = [self.expressions.view(period.capacity) for period in resource.periods]
        for capacity in capacities:
            builder.ordered((0, 0), capacity)
        holds = [hold for hold in holds if self._may_take(hold)]
        if not holds:
            return
        capacity = capacities[0]
        has_setups = any((resource.setups or {}).values())
        if len(capacities) > 1:
            capacity = (0, max(map(builder.most, capacities)))
            # A paused task lies across a break, and a setup may: nothing can fill such a break.
            fills_breaks = not has_setups and not any(
                hold.task and hold.task.pauses for hold in holds
            )
            if not fills_breaks:
                self._avoid_breaks(resource, holds)
            holds += self._fillers(resource, capacities, capacity[1], fills_breaks)
        if has_setups:
            self._sequence(resource, self._exclusive(holds, capacity))
        else:
            self._share(holds, capacity)

    def _may_take(self, hold: Hold) -> bool:
        most = self.builder.most
        takes = _is_plain(hold) or (most(hold.interval.size) > 0 and most(hold.amount) > 0)
        return takes and hold.interval.present != FALSE

    def _fillers(
        self, resource: Resource, capacities: list[View], peak: int, fills_breaks: bool
    ) -> list[Hold]:
        """Fixed intervals that take up what each period lacks of the peak capacity."""
        horizon, fillers = self.timings.horizon, []
        times = [*(period.start for period in resource.periods), horizon]
        for (start, end), (variable, offset) in zip(pairwise(times), capacities, strict=True):
            if start < horizon and (variable, offset) != (0, peak):
                present = TRUE if fills_breaks else self.builder.at_least((variable, offset), 1)
                interval = _fixed_interval(start, min(end, horizon), present)
                fillers.append(Hold(interval, (-variable, peak - offset), None))
        return [filler for filler in fillers if filler.interval.present != FALSE]

    def _avoid_breaks(self, resource: Resource, holds: list[Hold]) -> None:
        builder = self.builder
        breaks = [_fixed_interval(*span) for span in self.tasks.pauses.calendar(resource)]
        for hold in holds:
            if hold.task and not hold.task.pauses:
                busy = self._busy(hold)
                first, last = builder.least(busy.start), builder.most(busy.end)
                if near := [x for x in breaks if x.end[1] > first and x.start[1] < last]:
                    builder.add(Disjunctive([busy, *near], builder.span))

    def _busy(self, hold: Hold) -> Interval:
        if_positive = self.timings.if_positive
        return if_positive(if_positive(hold.interval, hold.interval.size), hold.amount)

    def _exclusive(self, holds: list[Hold], capacity: View) -> list[Hold]:
        """The holds, present only while they take something, and then within the capacity."""
        kept, room = [], self.builder.least(capacity)
        for hold in holds:
            if _is_plain(hold) and hold.amount[1] <= room:
                kept.append(hold)
                continue
            busy = self._busy(hold)
            if self.builder.most(hold.amount) > self.builder.least(capacity):
                self.builder.ordered(hold.amount, capacity, 0, busy.present)
            if busy.present != FALSE:
                kept.append(hold if busy is hold.interval else hold._replace(interval=busy))
        return kept

    def _share(self, holds: list[Hold], capacity: View) -> None:
        builder = self.builder
        amounts = Counter([hold.amount for hold in holds])
        if sum(builder.most(x) * n for x, n in amounts.items()) <= builder.least(capacity):
            return
        lows = {amount: max(1, builder.least(amount)) for amount in amounts}
        room = builder.most(capacity)
        fitting = [hold for hold in self._exclusive(holds, capacity) if lows[hold.amount] <= room]
        if len(fitting) < 2:
            return
        intervals = [hold.interval for hold in fitting]
        smallest = nsmallest(2, [lows[hold.amount] for hold in fitting])
        if sum(smallest) > builder.most(capacity):
            builder.add(Disjunctive(intervals, builder.span))
        else:
            builder.add(
                Cumulative(intervals, [hold.amount for hold in fitting], capacity, builder.span)
            )

    def _sequence(self, resource: Resource, holds: list[Hold]) -> None:
        """A preemptive task is a class of its own, since its touching units need no setup."""
        builder, setups = self.builder, resource.setups or {}
        classes: dict[tuple[int, Task | None], int] = {}
        intervals, families, owners = [], [], []
        for interval, _, task in holds:
            assert task is not None
            assert task.family is not None
            codes = [task.family] if type(task.family) is int else sorted({f for f, _ in setups})
            for family, applies in self.expressions.equalities(task.family, codes).items():
                if applies != FALSE:
                    intervals.append(
                        interval._replace(present=builder.all_of((interval.present, applies)))
                    )
                    families.append(
                        classes.setdefault(
                            (family, task if task.preemptive else None), len(classes)
                        )
                    )
                    owners.append((task, family))
        matrix = [[0 if a and a is b else setups[f, g] for g, b in classes] for f, a in classes]
        if len(intervals) > 1:
            builder.add(Sequencing(intervals, families, matrix, builder.span))
        for (family, task), number in classes.items():
            if task and setups[family, family] > 1:
                own = [x for x, n in zip(intervals, families, strict=True) if n == number]
                others = [
                    x for x, (owner, _) in zip(intervals, owners, strict=True) if owner is not task
                ]
                self._resume(
                    task, builder.any_of(x.present for x in own), others, setups[family, family]
                )

    def _resume(self, task: Task, applies: Lit, others: list[Interval], setup: int) -> None:
        """A preempted task needs its setup again, unless another task runs in the gap."""
        builder = self.builder

        def precedes(earlier: View, later: View, gap: int = 0) -> Lit:
            return builder.is_nonpositive([(earlier, 1), (later, -1), ((0, gap), 1)])

        for unit, following in pairwise(self.timings.of[task].units):
            between = [
                builder.all_of(
                    (x.present, precedes(unit.end, x.start), precedes(x.end, following.start))
                )
                for x in others
            ]
            gaps = (precedes(following.start, unit.end), precedes(unit.end, following.start, setup))
            builder.clause(-applies, *gaps, *between)


def _is_plain(hold: Hold) -> bool:
    """Whether its size and amount are positive constants, as nearly all are."""
    (_, size, _, _), amount, _ = hold
    return size[0] == amount[0] == 0 and size[1] > 0 and amount[1] > 0


def _fixed_interval(start: int, end: int, present: Lit) -> Interval:
    return Interval((0, start), (0, end - start), (0, end), present)
