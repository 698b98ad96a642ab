"""A PDDL domain with its problem, before grounding. A term is an object or a `?variable`."""

from __future__ import annotations

from typing import NamedTuple

from csl.model.numbers import Number
from csl.model.record import fresh, record
from csl.model.source import Span

TOTAL_COST = "total-cost"

Atom = tuple[str, ...]  # a predicate or function, then its terms
Parameters = dict[str, tuple[str, ...]]  # the types that each variable may have


class Formula(NamedTuple):
    """`kind` is atom, not, and, or, forall or exists. Equality is the predicate `=`."""

    kind: str
    parts: tuple[Formula, ...] = ()
    atom: Atom = ()
    parameters: Parameters = {}  # noqa: RUF012


class Change(NamedTuple):
    """For all values of the parameters that meet the conditions, the atom is added or deleted."""

    parameters: Parameters
    conditions: tuple[Formula, ...]
    atom: Atom
    adds: bool


@record
class Schema:
    name: str
    span: Span
    parameters: Parameters = fresh(factory=dict)
    needs: Formula = Formula("and")
    needs_span: Span | None = None
    changes: list[Change] = fresh(factory=list)
    costs: list[Number | Atom] = fresh(factory=list)


@record
class Problem:
    """`objects` has those of each type, its subtypes included. Costs count only with a metric."""

    span: Span
    objects: dict[str, dict[str, None]] = fresh(factory=dict)
    schemas: list[Schema] = fresh(factory=list)
    facts: dict[Atom, None] = fresh(factory=dict)
    values: dict[Atom, Number] = fresh(factory=dict)
    goal: Formula = Formula("and")
    has_metric: bool = False
