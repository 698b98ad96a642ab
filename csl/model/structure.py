"""A schedule's structure: tasks, resources and stocks kept whole, for a search over their orders.

It says the same as the program beside it, and names that program's variables so that a schedule
can be passed either way. A *point* is `2 * task` for a task's start, and one more for its end.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from csl.model.flat import Sharing, Spans
from csl.model.program import Lit, Matrix, View
from csl.model.record import fresh, record
from csl.model.tariff import Tariff

# A constant that is not negative, or `~n` for the value of node `n`, which depends on no time.
Quantity = int


class Operator(IntEnum):
    """What a node computes. The numbers of a leaf are positions in the structure's lists."""

    SUM = 0  # numbers: a weight for each operand, then a constant
    GREATEST = 1
    LEAST = 2
    PRODUCT = 3
    QUOTIENT = 4
    REMAINDER = 5
    LOOKUP = 6  # operands: the index, then the options; numbers: their keys, ascending
    ABSOLUTE = 7
    IS_ZERO = 8  # of an operand that is never negative
    CURVE = 9  # numbers: the tariff
    VARIABLE = 10
    POINT = 11  # 0 if the task is absent
    WORK = 12
    MODE = 13
    IN_MODE = 14  # numbers: the task and the mode; 0 if the task is absent
    PRESENT = 15
    HELD = 16  # numbers: the task and the resource
    # The rest are the measures of `measures.py`.
    PIECES = 17
    CHANGEOVER_START = 18
    ACCRUED = 19  # numbers: the task and the tariff
    TOGETHER = 20  # numbers: the two tasks
    TURNS = 21  # numbers: the task, the tariff and the resource
    SETUP_TIME = 22
    SETUP_COST = 23
    BUSY = 24
    NEIGHBOUR = 25  # numbers: the resource, the task, 1 for the next, and one of `NEIGHBOUR_PARTS`


NEIGHBOUR_PARTS = ("start", "end", "duration", "family", "number")


class Node(NamedTuple):
    """Its operands are earlier nodes."""

    operator: Operator
    operands: Sequence[int] = ()
    numbers: Sequence[float] = ()


class Demand(NamedTuple):
    """An amount of one of the resources: the one whose literal holds.

    An `out of` line is a demand for each `turn` from 1 on, and these take different resources.
    """

    amount: Quantity
    options: Sequence[tuple[int, Lit]]
    turn: int = 0


class Flow(NamedTuple):
    stock: int
    amount: Quantity
    produces: bool
    refill: View = (0, 0)  # what it adds to a stock that is refilled


class TaskMode(NamedTuple):
    chosen: Lit
    least: Quantity
    most: Quantity
    demands: Sequence[Demand] = ()
    flows: Sequence[Flow] = ()


class Hinge(NamedTuple):
    """Costs `slope * x + jump` where `x = direction * (the point's time - at)` is positive."""

    point: int
    direction: int
    at: float
    slope: float
    jump: float = 0


class Split(NamedTuple):
    """The lengths of a preemptive task's pieces, and the start and end of each that it can have."""

    least: int
    most: int
    in_units: bool
    pieces: Sequence[tuple[View, View]]


class TurnLine(NamedTuple):
    """An `any of` line: an amount of one of a team, in some of a task's modes."""

    modes: Sequence[int]
    team: int
    amount: int


class Working(NamedTuple):
    """The working rules of a task. `quotas` and `cuts` are positions in the structure's lists.

    A mode whose time depends on speeds has a workload: its least and most work. Each of the
    `stints` that the task can have has a start, an end, and for each turn line the literals of
    its team. A search gives each of the `old_turns` to the same resource again if it can.
    """

    pauses_when_short: bool
    workloads: Sequence[tuple[Quantity, Quantity] | None]
    quotas: Sequence[int]
    turn_lines: Sequence[TurnLine]
    cuts: Sequence[int | None]  # by mode, and None for one that has no stints
    stints: Sequence[tuple[View, View, Sequence[Sequence[Lit]]]]
    old_turns: Sequence[tuple[int, int, int]]


@record
class Activity:
    """A task, or a variable that the model uses as a time. Its bounds are those of its views.

    If it `is_derived`, other constraints settle its times. With a `split`, a search may keep it in
    one piece but a bound may not. With a `margin`, the finish lies at least that long after its
    end. `changeovers` has the start of the work before it on each resource, which is best kept from
    lying before `changeover_floor`.
    """

    start: View
    end: View
    work: View
    present: Lit
    modes: list[TaskMode]
    family: Quantity = 0
    pauses: bool = False
    split: Split | None = None
    is_derived: bool = False
    windows: Sequence[tuple[int, int]] = ()
    margin: int | None = None
    changeovers: Sequence[tuple[int, View]] = ()
    changeover_floor: int = 0
    working: Working | None = None


class Tables(NamedTuple):
    """Row 0 is from the initial family, and column 0 to the final one. The rest are `families`."""

    families: tuple[int, ...]
    times: Matrix
    costs: Matrix


class Capacity(NamedTuple):
    """`periods` hold each start with its capacity. It has `tables` if its order matters.

    `helpers` are the resources and amounts that a changeover holds. If it `orders_instants`, tasks
    that take no time take their turn on it too.
    """

    periods: Sequence[tuple[int, Quantity]]
    tables: Tables | None = None
    sharing: Sharing = Sharing.NONE
    is_work: bool = False
    is_attached: bool = False
    helpers: Sequence[tuple[int, int]] = ()
    orders_instants: bool = False
    speeds: Sequence[tuple[int, float]] = ()  # each with its start; none if it is always 1
    quotas: Sequence[int] = ()


class Room(NamedTuple):
    """The nodes for how far a stock can fall and rise from its initial level."""

    below: int
    above: int | None
    is_refilled: bool


class Arc(NamedTuple):
    """The point `to` lies at least `lag` after `origin`, if both tasks are present."""

    origin: int
    to: int
    lag: int


class WorkingArc(NamedTuple):
    """The same, with a lag that counts what one of the tariffs accrues. An arc goes with it."""

    origin: int
    to: int
    lag: int
    tariff: int


class Unknown(NamedTuple):
    """One of the model's variables. `values` lists them if its range has gaps."""

    view: View
    values: Sequence[int] = ()


@record
class Structure:
    """The objective is, in the program's units, `constant` plus `finish_weight` times the finish
    plus the hinges plus the node `residual`. Each node in `rules` is 0 in a solution, and otherwise
    says how far off it is. The tasks of a bundle pass those of any other together or not at all.

    With a `finish_offset`, the objective is exactly that plus the finish.
    """

    activities: list[Activity] = fresh(factory=list)
    resources: list[Capacity] = fresh(factory=list)
    stocks: list[Room] = fresh(factory=list)
    tariffs: list[Tariff] = fresh(factory=list)
    arcs: list[Arc] = fresh(factory=list)
    working_arcs: list[WorkingArc] = fresh(factory=list)
    teams: list[Sequence[int]] = fresh(factory=list)  # the resources of `any of` lines
    quotas: list[tuple[int, Spans]] = fresh(factory=list)  # the periods ascend and do not overlap
    cuts: list[Sequence[int]] = fresh(factory=list)
    bundles: list[list[int]] = fresh(factory=list)
    variables: list[Unknown] = fresh(factory=list)
    nodes: list[Node] = fresh(factory=list)
    rules: list[int] = fresh(factory=list)
    hinges: list[Hinge] = fresh(factory=list)
    constant: float = 0
    finish_weight: float = 0
    least_finish: int = 0
    finish_offset: int | None = None
    residual: int | None = None
