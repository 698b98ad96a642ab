"""A PDDL domain with its problem, before grounding. A term is an object or a `?variable`."""

from __future__ import annotations

from typing import NamedTuple

from csl.model.numbers import Number
from csl.model.record import fresh, record
from csl.model.source import Span

TOTAL_COST, TOTAL_TIME = "total-cost", "total-time"

Atom = tuple[str, ...]  # a predicate or function, then its terms
Parameters = dict[str, tuple[str, ...]]  # the types that each variable may have


class Formula(NamedTuple):
    """`kind` is atom, not, and, or, forall or exists. Equality is the predicate `=`."""

    kind: str
    parts: tuple[Formula, ...] = ()
    atom: Atom = ()
    parameters: Parameters = {}  # noqa: RUF012


class Quantity(NamedTuple):
    """A number, a function's atom, or with `parts` one of + - * / on them."""

    value: Number | Atom | str
    parts: tuple[Quantity, ...] = ()


class Change(NamedTuple):
    """For all values of the parameters that meet the conditions, the atom is added or deleted."""

    parameters: Parameters
    conditions: tuple[Formula, ...]
    atom: Atom
    adds: bool
    at_end: bool = False


@record
class Schema:
    """With a `duration`, its `needs` are those at its start."""

    name: str
    span: Span
    parameters: Parameters = fresh(factory=dict)
    needs: Formula = Formula("and")
    needs_span: Span | None = None
    changes: list[Change] = fresh(factory=list)
    costs: list[Quantity] = fresh(factory=list)
    duration: Quantity | None = None
    throughout: Formula = Formula("and")
    at_end: Formula = Formula("and")


class Axiom(NamedTuple):
    """A derived predicate holds of its parameters if the body does."""

    parameters: Parameters
    body: Formula
    span: Span


@record
class Problem:
    """`objects` has those of each type, its subtypes included. Costs count only with a metric."""

    span: Span
    objects: dict[str, dict[str, None]] = fresh(factory=dict)
    schemas: list[Schema] = fresh(factory=list)
    facts: dict[Atom, None] = fresh(factory=dict)
    values: dict[Atom, Number] = fresh(factory=dict)
    goal: Formula = Formula("and")
    axioms: dict[str, list[Axiom]] = fresh(factory=dict)
    metric: tuple[Quantity, Span] | None = None

    def is_durative(self) -> bool:
        return any(schema.duration for schema in self.schemas)
