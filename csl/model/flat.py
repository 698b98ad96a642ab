"""The flat model: a model expanded over its data, with tasks, resources and globals kept whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from csl.model.clock import Clock
from csl.model.expressions import Label, Makespan, Term, Truth, Variable
from csl.model.numbers import Number
from csl.model.record import fresh, record
from csl.model.solution import ScheduledTask
from csl.model.source import Span


class Origin(NamedTuple):
    """The statement that a rule comes from, and the names that its loops bind."""

    span: Span
    label: str | None = None
    names: tuple[str, ...] = ()


class Rule(NamedTuple):
    holds: Truth
    origin: Origin
    bindings: tuple[object, ...] = ()

    def describe(self) -> str:
        span, label, names = self.origin
        text = f'"{label}"' if label else f"'{' '.join(span.text.split())}'"
        bound = ", ".join(f"{n} = {value}" for n, value in zip(names, self.bindings, strict=True))
        return f"{text} for {bound}" if bound else text


class Objective(NamedTuple):
    value: Term
    maximize: bool
    span: Span


class Cost(NamedTuple):
    name: str
    value: Term


class Period(NamedTuple):
    """A capacity that holds from `start` to the start of the next period, or for ever."""

    start: int
    capacity: Term
    span: Span | None = None  # of its line


Spans = Sequence[tuple[int, int]]
LineKey = tuple[Span | None, Term]


class Hours(NamedTuple):
    """An `open` line, in seconds from time 0: what repeats every week, and the exceptions."""

    weekly: Spans
    closed: Spans
    span: Span


class CapacityLine(NamedTuple):
    """A `capacity` line, or with `hours` all that a resource's `open` lines leave closed.

    The usual capacity has no `times`, and no `span` either if it is the default.
    """

    capacity: Term
    span: Span | None = None
    times: Spans | None = None
    hours: tuple[Hours, ...] = ()

    @property
    def key(self) -> LineKey:
        """The same for the turns of a loop that give the same capacity."""
        return self.span, self.capacity


@record
class Resource:
    """`periods` start at 0 and ascend. `setups` covers each pair of its users' families.

    With `parts`, those limit its users in its place, each while its condition holds. `lines` are
    what `periods` come from: the usual capacity, then the others in order.
    """

    name: str
    span: Span
    periods: list[Period]
    setups: dict[tuple[int, int], int] | None = None
    parts: list[tuple[Truth, Resource]] | None = None
    lines: Sequence[CapacityLine] = (CapacityLine(1),)


@record
class Stock:
    name: str
    span: Span
    initial: Term = 0
    lowest: Term = 0
    highest: Term | None = None


class Use(NamedTuple):
    """An amount of exactly one of `resources`."""

    resources: tuple[Resource, ...]
    amount: Term
    span: Span


class Change(NamedTuple):
    """An amount produced at the task's end, or consumed at its start."""

    stock: Stock
    amount: Term
    produces: bool


class Duration(NamedTuple):
    least: Term
    most: Term
    span: Span


class Window(NamedTuple):
    start: int
    end: int
    span: Span


class Limit(NamedTuple):
    """A `release`, `deadline` or `horizon` line, or the clock's end."""

    is_deadline: bool
    time: int
    span: Span


@record
class Mode:
    label: Label
    duration: Duration | None = None
    uses: tuple[Use, ...] = ()
    changes: tuple[Change, ...] = ()


@record
class Task:
    """Limits on its times that depend on a decision are rules, not `release` or `windows`.

    `modes` is None for a task with no mode line. `family` is a position in the model's `families`.
    """

    name: str
    span: Span
    optional: bool = False
    duration: Duration | None = None
    uses: tuple[Use, ...] = ()
    changes: tuple[Change, ...] = ()
    modes: list[Mode] | None = None
    release: int = 0
    deadline: int | None = None
    windows: tuple[Window, ...] = ()
    spans: list[Task] | None = None
    family: Term | None = None
    pauses: bool = False
    preemptive: bool = False
    limits: tuple[Limit, ...] = ()  # from which `release` and `deadline` come

    def durations(self) -> list[Duration]:
        if self.duration:
            return [self.duration]
        return [mode.duration for mode in self.modes or () if mode.duration]

    def possible_uses(self) -> tuple[Use, ...]:
        if not self.modes:
            return self.uses
        return self.uses + tuple(use for mode in self.modes for use in mode.uses)

    def possible_changes(self) -> tuple[Change, ...]:
        if not self.modes:
            return self.changes
        return self.changes + tuple(change for mode in self.modes for change in mode.changes)


class Effect(NamedTuple):
    """`value` is a number in the state's domain, or a truth."""

    state: Variable
    value: Term
    condition: Truth = True


@record
class Action:
    """Conditions and values read the state before it. `needs` includes that they are defined."""

    name: str
    span: Span
    needs: list[Rule] = fresh(factory=list)
    effects: list[Effect] = fresh(factory=list)
    cost: Number | None = None

    def price(self) -> Number:
        return 1 if self.cost is None else self.cost


@record
class Planning:
    """Its `initial` has every state. The model's rules hold in every state of a plan."""

    span: Span
    initial: dict[Variable, int] = fresh(factory=dict)
    actions: list[Action] = fresh(factory=list)
    goals: list[Rule] = fresh(factory=list)


class OldSchedule(NamedTuple):
    """What a rescheduling stays near. `level` is the distance's place among the objectives."""

    tasks: Mapping[str, ScheduledTask]
    distance: str
    level: int


@record
class FlatModel:
    """`horizon` is the user's own; a derived one is no part of the model's meaning."""

    variables: list[Variable] = fresh(factory=list)
    tasks: list[Task] = fresh(factory=list)
    resources: list[Resource] = fresh(factory=list)
    stocks: list[Stock] = fresh(factory=list)
    families: list[str] = fresh(factory=list)
    rules: list[Rule] = fresh(factory=list)
    costs: list[Cost] = fresh(factory=list)
    objectives: list[Objective] = fresh(factory=list)
    makespan: Makespan = fresh(factory=Makespan)
    horizon: int | None = None
    horizon_span: Span | None = None
    horizons: list[Limit] = fresh(factory=list)  # the lines of which `horizon` is the least
    clock: Clock | None = None
    planning: Planning | None = None
    numbered_tasks: list[Span] = fresh(factory=list)  # declarations indexed by rows with no key
    old_schedule: OldSchedule | None = None
