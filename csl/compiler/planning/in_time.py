"""Unrolls a timed task with a step for each stretch of time. An operator is chosen where it ends.

Nothing that it reads can change while it runs, so it may as well read the state just before its
end. The states then follow each other just as in a plan with no times.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Sequence
from math import gcd

from csl.compiler.planning.reachability import distances
from csl.compiler.planning.unrolling import Chosen, Unrolling
from csl.model.limits import Deadline
from csl.model.program import FALSE, TRUE, Lit, View, holds, view_of
from csl.model.source import Span
from csl.model.timed import FOREVER, Criterion, Piece, Score, TimedStep, TimedTask


def finest_grain(timed: TimedTask) -> int:
    """Some best plan has all its times at multiples of this."""
    dates = [x for timing in timed.timings for pair in timing.openings for x in pair if x < FOREVER]
    dates += [time for levels in timed.capacities for time, _ in levels]
    return gcd(*dates, *[timing.duration for timing in timed.timings]) or 1


class InTime(Unrolling):
    """The plans that end by `grain * length`, with each step ending at a multiple of the grain.

    A step keeps its states and resources for whole grains, so a coarse one only loses plans.
    """

    def __init__(
        self,
        timed: TimedTask,
        grain: int,
        length: int,
        encoding: str,
        span: Span,
        deadline: Deadline,
    ) -> None:
        super().__init__(timed.task, encoding, span, deadline)
        self.timed, self.grain = timed, grain
        self.lengths = [max(1, -(-timing.duration // grain)) for timing in timed.timings]
        self.levels, starts = distances(timed.task, self.lengths)
        self.operator_levels = [
            start + n - 1 for start, n in zip(starts, self.lengths, strict=True)
        ]
        self.modes: list[dict[tuple[int, int], Lit]] = []  # by step, then by operator and mode
        self._events: dict[tuple[Hashable, int, int], Lit] = {}  # within so many steps up to one
        self._last = self.builder.integer(0, length)  # the steps that the plan takes
        for _ in range(length):
            self.add_step()
        for literal in self.goal_at(length):
            self.builder.clause(literal)
        self._limit_resources()
        self._cost = self._total_cost()
        for piece in timed.bounds:
            self.builder.clause(self._at_most(piece, 0))

    def constrain_step(self, chosen: Chosen) -> None:
        builder, step = self.builder, len(self.steps) - 1
        end, is_reached = (step + 1) * self.grain, builder.at_least(self._last, step + 1)
        users: dict[int, tuple[list[Lit], list[Lit]]] = defaultdict(lambda: ([], []))
        self.modes.append({})
        for number, literal in self.deadline.pacing(list(chosen.items())):
            timing, length = self.timed.timings[number], self.lengths[number]
            fits = any(a <= end - timing.duration and end <= b for a, b in timing.openings)
            builder.clause(-literal, is_reached if fits else FALSE)
            for mode, picked in enumerate(builder.pick(len(timing.modes), literal)):
                self.modes[step][number, mode] = self._events[(number, mode), step, 1] = picked
            written = {x.lock for x in timing.accesses if x.writes}
            for lock in {x.lock for x in timing.accesses if x.lock < self.timed.first_order_lock}:
                users[lock][lock in written].append(literal)
                for kind in ("written", "read")[: 1 + (lock in written)]:
                    for clash in self._lately((kind, lock), step - 1, length - 1):
                        builder.clause(-literal, -clash)
        for lock, (readers, writers) in users.items():
            is_read, is_written = (builder.any_of(x, False, True) for x in (readers, writers))
            self._events[("read", lock), step, 1] = is_read
            self._events[("written", lock), step, 1] = is_written
            builder.exactly_one([*writers, is_read, builder.boolean()])

    def _lately(self, event: Hashable, step: int, steps: int) -> list[Lit]:
        """Literals of which one holds if it happens in so many steps up to this one."""
        width = 1 << steps.bit_length() >> 1
        ends = dict.fromkeys((step, step - steps + width)) if steps else ()
        return [x for end in ends if (x := self._within(event, end, width)) != FALSE]

    def _within(self, event: Hashable, step: int, width: int) -> Lit:
        if (key := (event, step, width)) not in self._events:
            if width == 1 or step < 0:
                return FALSE
            halves = [self._within(event, end, width // 2) for end in (step, step - width // 2)]
            self._events[key] = self.builder.any_of(halves, False, True)
        return self._events[key]

    def _limit_resources(self) -> None:
        builder, timed = self.builder, self.timed
        for step in self.deadline.pacing(range(len(self.steps))):
            loads: dict[int, list[tuple[View, int]]] = defaultdict(list)
            for number, (timing, length) in enumerate(
                zip(timed.timings, self.lengths, strict=True)
            ):
                for mode, demands in enumerate(timing.modes if timing.modes[0] else ()):
                    ends = self._lately((number, mode), step + length - 1, length)
                    runs = view_of(builder.any_of(ends, False, True))
                    for resource, amount in demands:
                        loads[resource].append((runs, amount))
            for resource, load in loads.items():
                levels, start = timed.capacities[resource], step * self.grain
                first = bisect_right(levels, start, key=lambda x: x[0]) - 1
                last = bisect_left(levels, start + self.grain, key=lambda x: x[0])
                builder.linear(load, None, min(capacity for _, capacity in levels[first:last]))

    def _total_cost(self) -> View:
        if not self.timed.weighs_cost():
            return (0, 0)
        builder, total = self.builder, (0, 0)
        for chosen in self.deadline.pacing(self.steps):
            costs = [(view_of(x), self.task.operators[n].cost) for n, x in chosen.items()]
            total = builder.sum_of([(total, 1), (builder.sum_of(costs), 1)])
        return total

    def _terms(self, piece: Piece) -> list[tuple[View, int]]:
        return [
            (self._last, piece.per_time * self.grain),
            (self._cost, piece.per_cost),
            ((0, piece.constant), 1),
        ]

    def _at_most(self, piece: Piece, most: int) -> Lit:
        return self.builder.is_nonpositive([*self._terms(piece), ((0, -most), 1)], True, False)

    def limit_steps(self, most: int) -> None:
        self.builder.linear(
            [(view_of(x), 1) for step in self.steps for x in step.values()], None, most
        )

    def beating(self, score: Score | None) -> Lit:
        builder, ways, ties = self.builder, [], list[Lit]()
        for objective, value in zip(self.timed.objectives, score or (), strict=False):
            less = [self._at_most(piece, value - 1) for piece in objective.pieces]
            ways.append(builder.all_of([*ties, *less], True, False))
            ties += [self._at_most(piece, value) for piece in objective.pieces]
        return TRUE if score is None else builder.any_of(ways, True, False)

    def value_of(self, objective: Criterion) -> View:
        """A view that is at least the objective, and may equal it."""
        builder = self.builder
        sums = [builder.sum_of(self._terms(piece)) for piece in objective.pieces]
        value = builder.integer(max(map(builder.least, sums)), max(map(builder.most, sums)))
        for view in sums:
            builder.ordered(view, value)
        return value

    def steps_in(self, values: Sequence[int]) -> list[TimedStep]:
        """In the order of their ends."""
        return [
            TimedStep(number, mode, end * self.grain - self.timed.timings[number].duration)
            for end, literals in enumerate(self.modes, 1)
            for (number, mode), literal in literals.items()
            if holds(literal, values)
        ]
