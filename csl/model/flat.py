"""The flat model: a model expanded over its data, with tasks, resources and globals kept whole."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, MutableSequence, Sequence
from enum import IntEnum
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from csl.model.batches import Batches
from csl.model.clock import Clock
from csl.model.expressions import Deferred, Label, Makespan, Term, Truth, Variable, states_in
from csl.model.glossary import Glossary
from csl.model.limits import Deadline
from csl.model.numbers import Number, Reported, reported, simplest
from csl.model.record import fresh, record
from csl.model.solution import ScheduledTask
from csl.model.source import Span
from csl.model.tariff import Tariff
from csl.model.working_time import Quota, Speed, Workload
from csl.model.working_time import Spans as Spans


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


class Preference(NamedTuple):
    rule: Rule
    weight: Term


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


LineKey = tuple[Span | None, Term]


class Hours(NamedTuple):
    """An `open` line, in seconds from time 0.

    `weekly` repeats, and counts as a wall clock does. The exceptions, `closed`, count real time.
    """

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


NO_FAMILY = 0  # the number of the family that tasks with no such line share


class Sharing(IntEnum):
    """Which tasks may overlap on a resource that has changeovers."""

    NONE = 0
    BATCHES = 1
    ONE_FAMILY = 2


@record
class PairTable:
    """A number for each pair of families that can occur, and 0 for all others.

    Resources with the same numbers share one table. `least` and `most` include that 0.
    `positions` gives each family's row, which is also its column.
    """

    positions: dict[int, int] = fresh(factory=dict)
    rows: Sequence[MutableSequence[int]] = ()
    least: int = 0
    most: int = 0

    def __call__(self, before: int, after: int) -> int:
        row, column = self.positions.get(before), self.positions.get(after)
        return 0 if row is None or column is None else self.rows[row][column]

    def __bool__(self) -> bool:
        return self.least != self.most


@record
class Changeovers:
    """What lies between a task and the next on a resource. `costs` count in `cost_unit`.

    If it `is_read`, an expression depends on the order of the tasks. The rest binds them only while
    `condition` holds.
    """

    sharing: Sharing = Sharing.NONE
    times: PairTable = fresh(factory=PairTable)
    costs: PairTable = fresh(factory=PairTable)
    cost_unit: Number = 1
    initial: int | None = None
    final: int | None = None
    helpers: dict[Resource, int] = fresh(factory=dict)  # what else a changeover holds
    is_work: bool = False
    is_attached: bool = False
    is_read: bool = False
    condition: Truth = True

    def binds(self) -> bool:
        """Whether it asks more of a schedule than the resource's capacity does."""
        return bool(self.times or self.sharing)


@record
class Resource:
    """`periods` start at 0 and ascend. `users` are the tasks that may hold it for some time.

    With `parts`, those limit its users in its place, each while its condition holds. `lines` are
    what `periods` come from: the usual capacity, then the others in order. If it `is_read`, an
    expression has those periods built in.

    Its capacities and the amounts held of it are whole, and count in `unit`. Solutions state them
    in the user's numbers. One that `is_calendar` stands for the `open` lines of its users: it has
    room for them all, and no solution names it.
    """

    name: str
    span: Span
    periods: list[Period]
    changeovers: Changeovers | None = None
    parts: list[tuple[Truth, Resource]] | None = None
    lines: Sequence[CapacityLine] = (CapacityLine(1),)
    users: Sequence[Task] = ()
    is_read: bool = False
    unit: Number = 1
    is_calendar: bool = False
    speed: Speed | None = None
    quotas: tuple[Quota, ...] = ()

    @property
    def one(self) -> int:
        """The amount that the user calls 1."""
        return self.unit.denominator

    def in_units(self, stated: Reported) -> Number:
        """An amount of a solution, as the model counts it."""
        return (
            stated * self.one if isinstance(stated, int) else simplest(Fraction(stated) * self.one)
        )

    def stated(self, amount: Number) -> Reported:
        """An amount of the model, as a solution states it."""
        return reported(amount * self.unit)

    def has_changeover_work(self) -> bool:
        rules = self.changeovers
        return rules is not None and rules.is_work and rules.times.most > 0

    def is_unary(self) -> bool:
        return all(period.capacity in (0, 1) for period in self.periods)


class Receipt(NamedTuple):
    """A `receives` line: a change in a stock at a constant time. The amount may be negative."""

    time: int
    amount: Term
    span: Span


@record
class Stock:
    """Its levels and the amounts that change it are whole, and count in `unit`."""

    name: str
    span: Span
    initial: Term = 0
    lowest: Term = 0
    highest: Term | None = None
    is_refilled: bool = False
    receipts: tuple[Receipt, ...] = ()
    unit: Number = 1


class Use(NamedTuple):
    """An amount of exactly one of `resources`, or with a `number`, of so many different ones.

    If it `takes_turns`, it is an `any of` line. Then the task holds one of them only while it
    works, and may change to another wherever one of them opens or closes.
    """

    resources: tuple[Resource, ...]
    amount: Term
    span: Span
    number: Term | None = None
    takes_turns: bool = False

    def needs_stints(self) -> bool:
        return self.takes_turns or any(resource.quotas for resource in self.resources)


class Change(NamedTuple):
    """An amount produced at the task's end, or consumed at its start.

    A stock that `is_refilled` rises to its top wherever a positive amount is produced.
    """

    stock: Stock
    amount: Term
    produces: bool


class Duration(NamedTuple):
    """The range of the time units in which a task works.

    Under a speed that is only a bound, and `workload` has what the line itself says.
    """

    least: Term
    most: Term | None
    span: Span
    workload: Workload | None = None

    def is_paced(self) -> bool:
        """Whether the time that it takes depends on when and on what the task runs."""
        return self.workload is not None and not self.workload.is_steady


class Spread(NamedTuple):
    """What a duration may turn out to be. The planned one lies within, and the ends differ."""

    shortest: int
    longest: int


class PieceLengths(NamedTuple):
    least: int
    most: int | None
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
    varies: Spread | None = None


@record
class Task:
    """Limits on its times that depend on a decision are rules, not `release` or `windows`.

    `modes` is None for a task with no mode line. `family` is a position in the model's `families`,
    and can be any of `families`. `number` is the task's own among all tasks.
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
    family: Term = NO_FAMILY
    families: Sequence[int] = (NO_FAMILY,)
    pauses: bool = False
    preemptive: bool = False
    piece: PieceLengths | None = None
    limits: tuple[Limit, ...] = ()  # from which `release` and `deadline` come
    number: int = 0
    varies: Spread | None = None
    pauses_when_short: bool = False
    quotas: tuple[Quota, ...] = ()

    def add_limit(self, limit: Limit) -> None:
        self.limits += (limit,)
        self.release = max([0, *(x.time for x in self.limits if not x.is_deadline)])
        self.deadline = min((x.time for x in self.limits if x.is_deadline), default=None)

    def durations(self) -> list[Duration]:
        if self.duration:
            return [self.duration]
        return [mode.duration for mode in self.modes or () if mode.duration]

    def with_modes(self) -> tuple[Task | Mode, ...]:
        return (self, *(self.modes or ()))

    def is_uncertain(self) -> bool:
        return any(holder.varies for holder in self.with_modes())

    def surely_takes_time(self) -> bool:
        lengths = [x.least for x in self.durations()]
        lengths += [x.varies.shortest for x in self.with_modes() if x.varies]
        return bool(lengths) and all(type(x) is int and x > 0 for x in lengths)

    def is_open_ended(self) -> bool:
        return any(duration.most is None for duration in self.durations())

    def keeps_duration(self) -> bool:
        """Whether its duration is its own, and does not follow from when other tasks run."""
        return self.spans is None and not self.is_open_ended()

    def may_stop(self) -> bool:
        return self.pauses or self.preemptive

    def takes_turns(self) -> bool:
        return any(use.takes_turns for use in self.possible_uses())

    def has_stints(self) -> bool:
        """Whether turns or a quota need to know each stretch of time in which it works."""
        return bool(self.quotas) or any(map(Use.needs_stints, self.possible_uses()))

    def stints_by_mode(self) -> list[bool]:
        """Whether it has stints in each mode. A task with no modes counts as having one."""
        always = bool(self.quotas) or any(map(Use.needs_stints, self.uses))
        return [always or any(map(Use.needs_stints, x.uses)) for x in self.modes or ()] or [always]

    def turn_lines(self) -> list[tuple[Use, list[int]]]:
        """Its `any of` lines, each with the positions of the modes in which it applies.

        Modes share a line that is the same in each. Those of one mode are in the order written.
        """
        shared: dict[tuple[int, tuple[Resource, ...]], tuple[Use, list[int]]] = {}
        for number, mode in enumerate(self.modes or [None]):
            uses = self.uses + mode.uses if mode else self.uses
            for position, use in enumerate(x for x in uses if x.takes_turns):
                shared.setdefault((position, use.resources), (use, []))[1].append(number)
        return [shared[key] for key in sorted(shared, key=itemgetter(0))]

    def has_working_rules(self) -> bool:
        """Whether it takes more than breaks and capacities to say when it can work."""
        is_paced = any(map(Duration.is_paced, self.durations()))
        return is_paced or self.pauses_when_short or self.has_stints()

    def possible_uses(self) -> tuple[Use, ...]:
        if not self.modes:
            return self.uses
        return self.uses + tuple([use for mode in self.modes for use in mode.uses])

    def possible_resources(self) -> list[Resource]:
        return list(dict.fromkeys([x for use in self.possible_uses() for x in use.resources]))

    def possible_changes(self) -> tuple[Change, ...]:
        if not self.modes:
            return self.changes
        return self.changes + tuple([change for mode in self.modes for change in mode.changes])


class Effect(NamedTuple):
    """`value` is a number in the state's domain, or a truth."""

    state: Variable
    value: Term
    condition: Truth = True


class Snap(NamedTuple):
    """What a durative action of PDDL needs and does at one of its ends."""

    needs: Truth
    effects: list[Effect]


class Phases(NamedTuple):
    start: Snap
    throughout: Truth
    end: Snap


@record
class Action:
    """Conditions and values read the state before it. `needs` includes that they are defined.

    In a timed plan, `task` has its duration, uses and limits. With `phases`, the plan keeps PDDL's
    rules, and `needs` and `effects` say what the action does when nothing else overlaps it.
    """

    name: str
    span: Span
    needs: list[Rule] = fresh(factory=list)
    effects: list[Effect] = fresh(factory=list)
    cost: Number | None = None
    task: Task | None = None
    phases: Phases | None = None

    def price(self) -> Number:
        return 1 if self.cost is None else self.cost

    def timing_terms(self) -> list[Term]:
        """Its duration, then the amount and the number of each use."""
        if self.task is None:
            return []
        pairs = [(x.amount, 1 if x.number is None else x.number) for x in self.task.uses]
        return [self.task.durations()[0].least, *(term for pair in pairs for term in pair)]

    def terms(self) -> list[Term]:
        """All that its lines read."""
        effects = (x for effect in self.effects for x in effect[1:])
        return [*(rule.holds for rule in self.needs), *effects, *self.timing_terms()]

    def footprint(self) -> tuple[dict[Variable, None], dict[Variable, None]]:
        """The states that its lines mention, and those that its effects may set."""
        return states_in(self.terms()), dict.fromkeys(effect.state for effect in self.effects)


@record
class Planning:
    """Its `initial` has every state. The model's rules hold in every state of a plan.

    `bounds` are the rules on a timed plan's makespan and cost. Durations count in `time_unit`.
    """

    span: Span
    initial: dict[Variable, int] = fresh(factory=dict)
    actions: list[Action] = fresh(factory=list)
    goals: list[Rule] = fresh(factory=list)
    initial_cost: Number = 0
    is_timed: bool = False
    is_durative: bool = False  # in PDDL's sense
    time_unit: Number = 1
    bounds: list[Rule] = fresh(factory=list)


class OldSchedule(NamedTuple):
    """What a rescheduling stays near. `level` is the distance's place among the objectives.

    `distance` is None if that objective is a sum of which the distance is only a part.

    The rules keep the work of changing over for a task from starting before its `floors` entry.
    """

    tasks: Mapping[str, ScheduledTask]
    distance: str | None
    level: int
    floors: Mapping[Task, int]


class InBatches(NamedTuple):
    """The nodes that a model's `Batched` expressions stand for.

    Only the verifier and the formula know those. `spelt_out` grounds the same model without them,
    which makes about `size` operands.
    """

    nodes: Batches
    size: int
    spelt_out: Callable[[Deadline], FlatModel]


@record
class FlatModel:
    """`horizon` is the user's own; a derived one is no part of the model's meaning."""

    variables: list[Variable] = fresh(factory=list)
    tasks: list[Task] = fresh(factory=list)
    resources: list[Resource] = fresh(factory=list)
    stocks: list[Stock] = fresh(factory=list)
    families: list[Label | None] = fresh(factory=lambda: [None])
    tariffs: dict[tuple[Tariff, Number], Tariff] = fresh(factory=dict)  # each with its unit
    rules: list[Rule] = fresh(factory=list)
    costs: list[Cost] = fresh(factory=list)
    objectives: list[Objective] = fresh(factory=list)
    makespan: Makespan = fresh(factory=Makespan)
    plan_cost: Deferred = fresh(factory=lambda: Deferred(Fraction(1, 2)))
    horizon: int | None = None
    horizon_span: Span | None = None
    horizons: list[Limit] = fresh(factory=list)  # the lines of which `horizon` is the least
    clock: Clock | None = None
    planning: Planning | None = None
    numbered_tasks: list[Span] = fresh(factory=list)  # declarations indexed by rows with no key
    old_schedule: OldSchedule | None = None
    preferences: list[Preference] = fresh(factory=list)  # of which `penalty` is made
    # The variables and the tasks of each declaration, by their indices.
    variable_arrays: list[Mapping[Hashable, Variable]] = fresh(factory=list)
    task_arrays: list[Mapping[Hashable, Task]] = fresh(factory=list)
    glossary: Glossary = fresh(factory=Glossary)
    grounding_seconds: dict[Span, float] = fresh(factory=dict)  # that each line took
    cost_step: Number | None = None  # by which the data asks a series of bounds to fall
    has_weekly_spans: bool = False  # from `every`, which lays them out up to the clock's end
    # With such spans: the model as it would be with another end to its clock.
    with_clock_end: Callable[[int, Deadline], FlatModel] | None = None
    batches: InBatches | None = None
    # False if it is plain that no task has working rules or a speed, which spares a look at each.
    may_have_working_rules: bool = False

    def tasks_with_working_rules(self) -> list[Task]:
        return (
            [x for x in self.tasks if x.has_working_rules()] if self.may_have_working_rules else []
        )

    def declared_resources(self) -> list[Resource]:
        return [resource for resource in self.resources if not resource.is_calendar]
