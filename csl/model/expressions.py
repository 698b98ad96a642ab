"""The flat model's expressions: a graph whose nodes are compared by identity.

Every node is total. That a divisor is not 0, or an index in range, is a rule of its own, and the
value of a node where that rule does not hold is never relied on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from csl.model.numbers import Number, reported
from csl.model.record import record
from csl.model.source import Span
from csl.model.tariff import Tariff

if TYPE_CHECKING:
    from csl.model.flat import Resource, Task


@record
class Expr:
    """A number that depends on a decision."""


@record
class Condition(Expr):
    """A Boolean that depends on a decision. It counts as 0 or 1."""


Term = Expr | int | Fraction
Truth = Condition | bool
Label = int | str
Shown = bool | Label | Decimal  # a variable's value, as a solution states it


class Steps(NamedTuple):
    """A decimal variable's value is `origin` plus a whole number of steps. Both are decimals."""

    origin: Number
    size: Number


@record
class IntVariable(Expr):
    """`domain` ascends. A variable over members takes positions in `labels`, and a decimal one
    counts its `steps`.
    """

    name: str
    domain: Sequence[int]
    span: Span
    labels: Sequence[Label] | None = None
    steps: Steps | None = None


@record
class BoolVariable(Condition):
    name: str
    span: Span


@record
class TaskValue(Expr):
    """A present task's start, end, duration, or mode as a position in its modes."""

    task: Task
    part: str


@record
class Presence(Condition):
    task: Task


@record
class Held(Expr):
    """The amount of a resource that a task's lines give it, or 0 if it is absent."""

    task: Task
    resource: Resource


@record
class Makespan(Expr):
    """The latest end of a present task, or 0."""


@record
class Deferred(Expr):
    """Filled in last, since it may be mentioned before what it stands for is known.

    Until then `total` is a stand-in, which is a fraction if the true one may be.
    """

    total: Term = 0


@record
class Sum(Expr):
    """No term is itself a Sum, and no coefficient is 0."""

    terms: dict[Expr, Number]
    constant: Number


@record
class Product(Expr):
    left: Expr
    right: Expr


@record
class Division(Expr):
    """The floored quotient, or the remainder that goes with it."""

    dividend: Term
    divisor: Term
    remainder: bool


@record
class Curve(Expr):
    """What a tariff has accrued by a whole time: any function that is linear between steps."""

    time: Expr
    tariff: Tariff


@record
class Greatest(Expr):
    operands: list[Term]


@record
class Lookup(Expr):
    """The option at the value of `index`. With a Boolean index this is `if`."""

    index: Expr
    options: dict[int, Term]


@record
class Comparison(Condition):
    """`difference` stands in `relation` to 0."""

    difference: Sum
    relation: Literal["<=", "<", "=="]


@record
class Not(Condition):
    operand: Condition


@record
class Junction(Condition):
    """All of the operands if `every`, else any of them."""

    operands: list[Condition]
    every: bool


@record
class Equivalence(Condition):
    left: Condition
    right: Condition


@record
class AllDifferent(Condition):
    operands: list[Term]


@record
class Allowed(Condition):
    operands: list[Term]
    rows: list[tuple[Number, ...]]


@record
class Circuit(Condition):
    """`successors[i]` is the entry of `nodes` that follows `nodes[i]`, in a single cycle."""

    successors: list[Term]
    nodes: list[int]


@record
class NoOverlap(Condition):
    tasks: list[Task]


@record
class SameOrder(Condition):
    """Where all four are present, two `firsts` start in the same order as their `seconds`."""

    firsts: tuple[Task, ...]
    seconds: tuple[Task, ...]


@record
class Precedence(Condition):
    """The gap from `first` to the start of `second` lies in range, or one of them is absent."""

    first: Task
    second: Task
    from_end: bool
    least: int
    most: int | None


Variable = IntVariable | BoolVariable


def shown_value(variable: Variable, number: int) -> Shown:
    if isinstance(variable, BoolVariable):
        return bool(number)
    if variable.steps:
        value = reported(variable.steps.origin + variable.steps.size * number)
        assert not isinstance(value, Fraction)
        return value
    return variable.labels[number] if variable.labels else number


def number_shown_as(variable: Variable, value: Shown | None) -> int | None:
    """The inverse of `shown_value`. The number need not be in the variable's domain."""
    if isinstance(variable, IntVariable) and variable.labels:
        return next((n for n, x in enumerate(variable.labels) if str(x) == str(value)), None)
    if not isinstance(value, (int, Decimal)):
        return None
    origin, size = (isinstance(variable, IntVariable) and variable.steps) or (0, 1)
    count, rest = divmod(Fraction(value) - origin, size)
    return None if rest else count


# A table, since trying each kind in turn would be most of the time of a walk.
_OPERANDS: dict[type, Callable[[Any], Sequence[Term]]] = {
    Sum: lambda node: list(node.terms),
    **dict.fromkeys((Product, Equivalence), attrgetter("left", "right")),
    Division: attrgetter("dividend", "divisor"),
    **dict.fromkeys((Greatest, Junction, AllDifferent, Allowed), attrgetter("operands")),
    Lookup: lambda node: (node.index, *node.options.values()),
    Comparison: lambda node: (node.difference,),
    Curve: lambda node: (node.time,),
    Not: lambda node: (node.operand,),
    Circuit: attrgetter("successors"),
    Deferred: lambda node: (node.total,),
}


class _OperandReaders(dict[type, Callable[[Any], Sequence[Term]] | None]):
    """For each kind of node, the function that gives its operands, or None if it has none."""

    def __missing__(self, kind: type) -> Callable[[Any], Sequence[Term]] | None:
        self[kind] = next((_OPERANDS[base] for base in kind.__mro__ if base in _OPERANDS), None)
        return self[kind]


OPERAND_READERS = _OperandReaders()


def operands_of(node: Expr) -> Sequence[Term]:
    read = OPERAND_READERS[type(node)]
    return read(node) if read else ()


def states_in(terms: Iterable[Term]) -> dict[Variable, None]:
    """The variables that the terms mention, in an order that repeats."""
    seen: dict[Expr, None] = {}
    pending = list(terms)
    while pending:
        if isinstance(node := pending.pop(), Expr) and node not in seen:
            seen[node] = None
            pending += operands_of(node)
    return {node: None for node in seen if isinstance(node, (BoolVariable, IntVariable))}
