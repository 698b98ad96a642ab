"""Posts the capacity of each resource as a Disjunctive or a Cumulative."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from heapq import nsmallest
from itertools import pairwise, repeat
from operator import attrgetter

from csl.compiler import algebra
from csl.compiler.lowering.forms import Side
from csl.compiler.lowering.holds import Hold, Holds
from csl.compiler.lowering.pauses import fixed_interval
from csl.compiler.lowering.sequences import Sequences
from csl.model.expressions import Term
from csl.model.flat import Resource
from csl.model.program import FALSE, TRUE, Cumulative, Disjunctive, Interval, Lit, View


class Resources:
    def __init__(self, sequences: Sequences) -> None:
        self.sequences = sequences
        self.tasks = tasks = sequences.tasks
        self.builder = tasks.builder
        self.timings = tasks.timings
        self.expressions = tasks.expressions
        # Alternatives that have one calendar need their task kept out of it only once.
        self._avoiders: defaultdict[tuple[View, View, View, int], list[Lit]] = defaultdict(list)
        self._calendars: dict[int, Resource] = {}

    def post(self, resource: Resource) -> None:
        holds = self.tasks.holds[resource]
        if resource.parts is None and not self._limit_by_level(resource, resource, holds):
            self._limit(resource, holds, self._is_kept_apart(resource, holds))
        for condition, part in resource.parts or ():
            guard = self.expressions.literal(condition, Side.EXACT)
            own = holds if guard == TRUE else self._under(holds, repeat(guard))
            if not self._limit_by_level(resource, part, own):
                self._limit(part, own)

    def _limit_by_level(self, resource: Resource, part: Resource, holds: Holds) -> bool:
        """Posts each capacity by itself, if some task is no load while the resource is too short.

        Returns whether there is such a task.
        """
        if not self.timings.model.may_have_working_rules or len(part.periods) == 1:
            return False
        needs = [
            self.tasks.need(x.task, resource)
            if x.task and x.pauses and x.task.pauses_when_short
            else 0
            for x in holds.lines
        ]
        levels: defaultdict[tuple[Lit, ...], set[Term]] = defaultdict(set)
        for level in dict.fromkeys(x.capacity for x in part.periods if x.capacity != 0):
            fits = {x: x == 0 or algebra.compare(x, "<=", level) for x in dict.fromkeys(needs)}
            levels[tuple(self.expressions.literal(fits[x], Side.EXACT) for x in needs)].add(level)
        if all(guard == TRUE for guards in levels for guard in guards):
            return False
        plenty = max(1, sum(self.builder.most(line.amount) for line in holds.lines))
        for guards, own in levels.items():
            periods = [
                x if x.capacity in own or x.capacity == 0 else x._replace(capacity=plenty)
                for x in part.periods
            ]
            self._limit(Resource(part.name, part.span, periods), self._under(holds, guards))
        return True

    def post_breaks(self) -> None:
        """Call this once all resources are posted."""
        for (start, size, end, calendar), literals in self._avoiders.items():
            resource = self._calendars[calendar]
            self.builder.span = resource.span
            interval = Interval(start, size, end, self.builder.any_of(literals))
            self.tasks.pauses.avoid_breaks(interval, resource)

    def _is_kept_apart(self, resource: Resource, holds: Holds) -> bool:
        """Whether its sequence already lets only one of the holds run at a time."""
        rules = resource.changeovers
        if not rules or rules.sharing or rules.condition is not True:
            return False
        is_ordered = self.sequences.is_ordered(resource)
        return is_ordered and resource.is_unary() and all(map(attrgetter("task"), holds.lines))

    def _under(self, holds: Holds, guards: Iterable[Lit]) -> Holds:
        guarded = Holds()
        guarded.lines = holds.lines[:]
        guarded.literals.extend(map(self.builder.all_of, zip(holds.literals, guards, strict=False)))
        return guarded

    def _limit(self, resource: Resource, given: Holds, are_apart: bool = False) -> None:
        builder = self.builder
        builder.span = resource.span
        capacities = [self.expressions.view(period.capacity) for period in resource.periods]
        for capacity in capacities:
            builder.ordered((0, 0), capacity)
        are_sure = given.are_sure(builder.program)
        if are_apart and are_sure and self._each_fits(given.amounts(), capacities):
            return
        holds = list(given if are_sure else filter(self._may_take, given))
        if not holds:
            return
        capacity = capacities[0]
        if len(capacities) > 1:
            capacity = (0, max(map(builder.most, capacities)))
            # A paused task lies across a break, and a setup may: nothing can fill such a break.
            fills_breaks = not are_apart and not any(map(attrgetter("pauses"), given.lines))
            if not fills_breaks:
                self._avoid_breaks(resource, holds)
            fillers = self._fillers(resource, capacities, capacity[1], fills_breaks)
            holds, are_sure = (
                holds + fillers,
                are_sure and all(builder.least(x.amount) > 0 for x in fillers),
            )
        if are_apart:
            self._exclusive(holds, capacity, are_sure)
        else:
            self._share(holds, capacity, are_sure)

    def _each_fits(self, amounts: Iterable[View], capacities: list[View]) -> bool:
        """Whether the capacity never changes, and has room for any one of the amounts."""
        most = max(map(self.builder.most, amounts), default=0)
        return len(capacities) == 1 and most <= self.builder.least(capacities[0])

    def _may_take(self, hold: Hold) -> bool:
        most = self.builder.most
        takes = most(hold.interval.size) > 0 and most(hold.amount) > 0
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
                interval = fixed_interval(start, min(end, horizon), present)
                fillers.append(Hold(interval, (-variable, peak - offset), None))
        return [filler for filler in fillers if filler.interval.present != FALSE]

    def _avoid_breaks(self, resource: Resource, holds: list[Hold]) -> None:
        calendar = self.tasks.pauses.number_of(resource)
        self._calendars[calendar] = resource
        for hold in holds:
            if not hold.pauses:
                start, size, end, present = self.tasks.busy(hold)
                self._avoiders[start, size, end, calendar].append(present)

    def _exclusive(self, holds: list[Hold], capacity: View, are_sure: bool) -> list[Hold]:
        """The holds, present only while they take something, and then within the capacity.

        If they `are_sure`, each takes something whenever it is present.
        """
        if are_sure and self._each_fits(set(map(attrgetter("amount"), holds)), [capacity]):
            return holds
        kept = []
        for hold in holds:
            busy = self.tasks.busy(hold)
            if self.builder.most(hold.amount) > self.builder.least(capacity):
                self.builder.ordered(hold.amount, capacity, 0, busy.present)
            if busy.present != FALSE:
                kept.append(hold if busy is hold.interval else hold._replace(interval=busy))
        return kept

    def _share(self, holds: list[Hold], capacity: View, are_sure: bool) -> None:
        builder = self.builder
        amounts = Counter([hold.amount for hold in holds])
        if sum(builder.most(x) * n for x, n in amounts.items()) <= builder.least(capacity):
            return
        lows = {amount: max(1, builder.least(amount)) for amount in amounts}
        room = builder.most(capacity)
        fitting = [x for x in self._exclusive(holds, capacity, are_sure) if lows[x.amount] <= room]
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
