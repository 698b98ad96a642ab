"""The state that grounding shares."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.grounding.amounts import Amounts
from csl.compiler.grounding.families import Families
from csl.compiler.grounding.readings import Readings
from csl.compiler.grounding.stopwatch import Stopwatch
from csl.compiler.grounding.values import (
    Choice,
    Key,
    Member,
    Misuse,
    NotWhole,
    Obligation,
    Partial,
    Value,
    describe,
    key_of,
    key_text,
)
from csl.data.times import off_unit
from csl.dsl.syntax import Attribute, Column, Declaration, Local, Node, locals_in, scalar_type, walk
from csl.model.clock import Clock
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.expressions import Deferred, Term, Truth
from csl.model.flat import FlatModel, Origin, Planning, Resource, Rule, Task
from csl.model.limits import MAX_MODEL_SIZE, Deadline
from csl.model.numbers import Number
from csl.model.source import Span
from csl.model.tariff import Tariff

Thunk = Callable[[], Value]


class Unavailable(Exception):
    """A declaration has already failed, so what needs it is skipped without another error."""


class TooLarge(Exception):
    """Ends grounding at once. The error is already recorded."""


class Habits(NamedTuple):
    """How the data of a column or a param is written. `span` is a cell that shows it."""

    span: Span
    subject: str
    has_dates_alone: bool = False
    unit: int | None = None  # of time, that the header of plain numbers names
    currency: str | None = None
    # Only if some durations count days: the cell at a row's position or a param's key, if it does.
    cell_with_days: Callable[[Key], tuple[Span, str] | None] | None = None


class Cell:
    """Holds a local name's current value. With no recursion, one cell for each name is enough."""

    __slots__ = ("value",)
    value: Value


class Context:
    def __init__(self, diagnostics: Diagnostics, deadline: Deadline) -> None:
        self.model = FlatModel()
        self.diagnostics = diagnostics
        self.deadline = deadline
        self.values: dict[Declaration, Value] = {}
        self.cells: defaultdict[Local, Cell] = defaultdict(Cell)
        self.mode_values: dict[Task, list[Value]] = {}
        self.modes: dict[Task, Choice] = {}  # what `.mode` reads
        self.task_indices: dict[str, list[Value]] = {}  # the values of each one's index names
        self.stopwatch = Stopwatch(self.model.grounding_seconds)
        self.penalty = Deferred()
        self.readings = Readings(self.model)
        self.amounts = Amounts()
        # These evaluate, ahead of its turn, a declaration, and the family of a task or of all.
        self.declare: Callable[[Declaration], None] = lambda _: None
        self.name_families: Callable[[Task | None], None] = lambda _: None
        self.fill_resource: Callable[[Resource], None] = lambda _: None  # the same for its lines
        # What `working` reads, for a resource whose hours are laid out up to a time.
        self.open_times: dict[tuple[Resource, int], tuple[Tariff, list[tuple[Truth, Tariff]]]] = {}
        self.families = Families(self.model.families)
        self.weekly_spans: dict[Value, list[tuple[int, int]]] = {}
        self.tariffs: dict[int, tuple[Value, Tariff, Number]] = {}  # by the id of the spans
        self.is_timed = False  # whether its actions have durations
        self.has_clock = False  # whether one has been met, though it may have failed
        self.joins: dict[Local, dict[tuple[object, ...], list[Value]]] = {}  # the index of each
        self.sparse_columns: set[str] = set()  # the names of those whose cells may be empty
        self.habits: dict[Column | Declaration, Habits] = {}
        # For each time that falls between units: where it first stands, and how to speak of it.
        self.off_unit: dict[Term, Callable[[], tuple[Span, str]]] = {}
        self.obligations: list[Obligation] = []
        self._size = 0

    def grow(self, entries: int, span: Span) -> None:
        self._size += entries
        if self._size > MAX_MODEL_SIZE:
            message = f"with this, the model has more than {MAX_MODEL_SIZE:,} entries and rules"
            self.diagnostics.error(message, span, "use smaller ranges or a coarser unit")
            raise TooLarge

    def value_of(self, declared: Declaration) -> Value:
        if declared not in self.values:
            self.declare(declared)
        if declared not in self.values:
            raise Unavailable
        return self.values[declared]

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For evaluating one statement in the middle of another, which then goes on as it was."""
        bound = [(cell, cell.value) for cell in self.cells.values() if hasattr(cell, "value")]
        obligations = self.obligations[:]
        self.obligations.clear()
        try:
            yield
        finally:
            self.obligations[:] = obligations
            for cell, value in bound:
                cell.value = value

    def planning(self, span: Span) -> Planning:
        """`span` is of a statement that makes this a planning model."""
        self.model.planning = self.model.planning or Planning(span)
        return self.model.planning

    def clock(self) -> Clock:
        if self.model.clock is None:
            if self.has_clock:
                raise Unavailable
            fix = 'add a line such as: clock 15 minutes from "2026-03-02 06:00"'
            raise Misuse("dates and durations need a clock, set before they are read", fix)
        return self.model.clock

    def obliged_rules(self) -> list[Rule]:
        return [Rule(holds, Origin(span, label)) for holds, span, label in self.take_obligations()]

    def oblige(self, holds: Truth, span: Span, label: str) -> None:
        if holds is not True:
            self.obligations.append(Obligation(holds, span, label))

    def guard_since(self, mark: int, condition: Truth) -> None:
        """Makes the obligations added since `mark` apply only under a condition."""
        for position in range(mark, len(self.obligations)):
            holds, span, label = self.obligations[position]
            self.obligations[position] = Obligation(algebra.implies(condition, holds), span, label)

    def guarded(self, thunk: Thunk, condition: Truth) -> Value:
        mark = len(self.obligations)
        value = thunk()
        self.guard_since(mark, condition)
        return value

    def unwrap(self, value: Value) -> Value:
        if type(value) is not Partial:
            return value
        self.obligations += value.obligations
        return value.value

    def take_obligations(self) -> list[Obligation]:
        taken = list(dict.fromkeys(self.obligations))
        self.obligations.clear()
        return taken

    def enforce_obligations(self) -> None:
        self.model.rules += self.obliged_rules()

    def error(self, misuse: Misuse, node: Node) -> ModelError:
        if isinstance(misuse, NotWhole) and (found := self._off_unit_cell(misuse.value, node)):
            text = " ".join(node.span.text.split())
            fix = f"round it at {node.span.place}, as in ceil({text}) or floor({text})"
            return ModelError(
                off_unit(found[1], self.clock()), found[0], f"{fix}; or give the clock a finer unit"
            )
        bound = []
        for local in sorted(locals_in(node), key=lambda local: local.span.start):
            is_outside = local.span.source is not node.span.source or not (
                node.span.start <= local.span.start < node.span.end
            )
            if is_outside and hasattr(self.cells[local], "value"):
                bound.append(f"{local.name} = {shown(self.cells[local].value)}")
        message = f"{misuse.message} (for {', '.join(bound)})" if bound else misuse.message
        return ModelError(message, node.span, misuse.fix)

    def _off_unit_cell(self, value: Term, node: Node) -> tuple[Span, str] | None:
        names = {part.name for part in walk(node) if isinstance(part, Attribute)}
        rows = [getattr(self.cells[local], "value", None) for local in locals_in(node)]
        for row in rows:
            if type(row) is Member and (provenance := row.home.provenance):
                for n, column in enumerate(provenance.declared.columns):
                    is_time = scalar_type(column.type) in ("time", "duration")
                    if is_time and column.name in names and type(row.cells[n]) is Fraction:
                        return provenance.cell(row.position, n)
                    rows += [row.cells[n]] * (column.name in names and row.cells[n] not in rows)
        return self.off_unit[value]() if value in self.off_unit else None


def shown(value: Value) -> str:
    if type(value) is list:
        return f"[{', '.join(map(shown, value))}]"
    try:
        return key_text(key_of(value))
    except Misuse:
        return describe(value)


def whereabouts(value: Value) -> str | None:
    """Where a table's row was written, with its cells."""
    if type(value) is not Member or value.home.provenance is None:
        return None
    cells = ", ".join(f"{x} {shown(value.cells[n])}" for x, n in value.home.columns.items())
    return f"{value.home.provenance.locate(value.position).place}: {cells}"
