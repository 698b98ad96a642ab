"""A planning task whose operators take time and hold resources.

A plan is a sequence of operators, each with a start and a mode. Where two accesses to a lock clash,
that of the earlier operator ends before that of the later begins. So every state sees the same
events in the same order as if the operators ran one by one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from csl.model.flat import Action, Resource
from csl.model.numbers import Number, simplest
from csl.model.planning import PlanningTask
from csl.model.record import record

FOREVER = 2**48
MOST_STEPS = 2**16

Demands = tuple[tuple[int, int], ...]  # each a resource's number and an amount
Score = tuple[int, ...]  # a value for each objective


class Access(NamedTuple):
    """`begins` and `ends` count from the operator's start. Two clash unless both only read."""

    lock: int
    writes: bool
    begins: int
    ends: int


class Timing(NamedTuple):
    """The operator lies within one of its `openings`, and holds what one of its `modes` says."""

    action: Action
    duration: int
    accesses: tuple[Access, ...]
    openings: Sequence[tuple[int, int]]
    modes: Sequence[Demands]


class Piece(NamedTuple):
    """A linear function of a plan's makespan and cost. Neither weight is negative."""

    per_time: int
    per_cost: int
    constant: int


class Criterion(NamedTuple):
    """The greatest of its pieces. The user sees so many of `unit`."""

    pieces: Sequence[Piece]
    unit: Number = 1

    def at(self, makespan: int, cost: int) -> int:
        return max(x.per_time * makespan + x.per_cost * cost + x.constant for x in self.pieces)

    def in_user_units(self, value: int) -> Number:
        return simplest(value * self.unit)


class TimedStep(NamedTuple):
    operator: int
    mode: int
    start: int


@record
class TimedTask:
    """`timings` go with the task's operators. No piece in `bounds` may exceed 0.

    Locks from `first_order_lock` on stand for invariants. They keep the ends of the operators that
    affect one in the plan's order. If it `is_coupled`, two such operators can end together, and
    then sequences miss the plans that break an invariant with one step and mend it with the other.
    """

    task: PlanningTask
    timings: list[Timing]
    resources: list[Resource]
    capacities: list[list[tuple[int, int]]]  # each from a time until the next
    objectives: list[Criterion]
    bounds: list[Piece]
    first_order_lock: int
    locks: int
    is_coupled: bool
    is_durative: bool

    def makespan_of(self, steps: Sequence[TimedStep]) -> int:
        return max((x.start + self.timings[x.operator].duration for x in steps), default=0)

    def cost_of(self, steps: Sequence[TimedStep]) -> int:
        return sum(self.task.operators[x.operator].cost for x in steps)

    def score_at(self, makespan: int, cost: int) -> Score:
        return tuple(objective.at(makespan, cost) for objective in self.objectives)

    def score_of(self, steps: Sequence[TimedStep]) -> Score:
        return self.score_at(self.makespan_of(steps), self.cost_of(steps))

    def weighs_cost(self) -> bool:
        pieces = [*self.bounds, *(x for objective in self.objectives for x in objective.pieces)]
        return any(piece.per_cost for piece in pieces)
