"""Solutions and results, in the user's names and units."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from csl.model.clock import Clock
from csl.model.expressions import Shown
from csl.model.numbers import Reported
from csl.model.record import fields_of, fresh, record

FORMAT = 1  # of saved solutions

Stopped = Literal[
    "proved", "solved", "gap", "stall", "time", "memory", "interrupted", "crashed", "gave up"
]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@record
class _Plain:
    """Compared and shown by its fields."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and fields_of(self) == fields_of(other)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in fields_of(self).items())
        return f"{type(self).__name__}({fields})"


@record
class ScheduledTask(_Plain):
    """An absent task has no times. Only a paused or preemptive task has `pieces`.

    `uses` has what it holds throughout, and `turns` the resource, start and end of each turn that
    an `any of` line gives it, line after line. Only a task under a speed states its `work`.
    """

    present: bool
    start: int | None = None
    end: int | None = None
    mode: int | str | None = None
    uses: dict[str, Reported] = fresh(factory=dict)
    pieces: list[tuple[int, int]] | None = None
    turns: list[tuple[str, int, int]] | None = None
    work: int | None = None


class Changeover(NamedTuple):
    """What lies between two tasks on a resource. Only one that is work has a `start`.

    `before` is the task that it leads to, or None for the final one. A family is None for tasks
    that have none.
    """

    resource: str
    before: str | None
    start: int | None = None
    time: int = 0
    cost: Reported = 0
    old_family: int | str | None = None
    new_family: int | str | None = None

    @property
    def end(self) -> int | None:
        return None if self.start is None else self.start + self.time


class Link(NamedTuple):
    """So much of a resource passes from one task to another, which then has to wait for it."""

    resource: str
    first: str
    second: str
    amount: Reported


class Facts(NamedTuple):
    """What had happened by `now`. A task that is not in `done` had not started.

    A task in `remaining` was still running, with so much work left. It is `done` up to `now`.
    """

    now: int
    done: dict[str, ScheduledTask]
    remaining: dict[str, int]


@record
class Solution(_Plain):
    """Keys are printed names, such as `paint[north]`.

    A timed plan has the `times` and the `holdings` of each step. Under PDDL, a step that depends
    on another starts a moment after it, which `separated` has. A safe schedule has its `links`.
    A rescheduling has the `now` and the `facts` that it was given, and the names in its `pins`.
    """

    values: dict[str, Shown] = fresh(factory=dict)
    tasks: dict[str, ScheduledTask] = fresh(factory=dict)
    costs: dict[str, Reported] = fresh(factory=dict)
    objectives: list[Reported] = fresh(factory=list)
    plan: list[str] | None = None
    clock: Clock | None = None
    changeovers: list[Changeover] = fresh(factory=list)
    times: list[tuple[Reported, Reported]] | None = None
    holdings: list[dict[str, int]] = fresh(factory=list)
    separated: list[Reported] | None = None
    links: list[Link] = fresh(factory=list)
    now: int | None = None
    facts: Facts | None = None
    pins: list[str] = fresh(factory=list)

    @property
    def objective(self) -> Reported | None:
        """The value of the first objective."""
        return self.objectives[0] if self.objectives else None

    def held_at(self, position: int) -> dict[str, int]:
        """What a step of a timed plan holds. A saved one need not say."""
        return self.holdings[position] if position < len(self.holdings) else {}


@record
class Edited(Solution):
    """A person has changed the starts of the tasks in `moved`, and nothing that follows.

    `typed` has the parts that they have changed of any task, and no parts for a variable.
    """

    moved: set[str] = fresh(factory=set)
    typed: dict[str, set[str]] = fresh(factory=dict)


class BrokenPreference(NamedTuple):
    """`titles` has each binding that is a row, with its dates and names as a person knows them."""

    label: str | None
    text: str
    bindings: dict[str, str]
    weight: Reported
    file: str
    line: int
    titles: dict[str, str]


class Trial(NamedTuple):
    """One problem in a series of cost bounds. `learnt` counts the constraints held after it."""

    level: int
    bound: Reported | None
    outcome: Literal["feasible", "infeasible", "unknown"]
    objective: Reported | None
    seconds: float
    learnt: int


class Step(NamedTuple):
    """An action of a plan, with the states that it changes and the steps that it must follow."""

    action: str
    changes: dict[str, Shown]
    after: list[int]  # counted from 1


class Move(NamedTuple):
    """A task that differs from the old schedule. One that only one of them has is None there."""

    task: str
    old: ScheduledTask | None
    new: ScheduledTask | None


class ValueChange(NamedTuple):
    """A variable that differs from the old solution."""

    variable: str
    old: Shown | None
    new: Shown | None


@record
class Result(Solution):
    """The best solution found, which is empty if `status` is infeasible or unknown."""

    status: Status = "unknown"
    backend: str = ""
    algorithm: str | None = None
    bound: Reported | None = None
    control: Literal["strong", "dynamic"] | None = None  # if a safe schedule was asked for
    trace: list[Trial] | None = None
    steps: list[Step] | None = None
    slack: dict[str, int] = fresh(factory=dict)
    critical_path: list[str] = fresh(factory=list)
    broken: list[BrokenPreference] | None = None  # None if the model prefers nothing
    cost_units: dict[str, str] = fresh(factory=dict)  # as in the model's glossary
    objective_units: list[str | None] = fresh(factory=list)
    # Of a rescheduling. The first objective is the distance, or with a price the sum that has it.
    distance: str | None = None
    change_price: Reported | None = None
    changes: list[Move] | None = None
    changed_values: list[ValueChange] = fresh(factory=list)
    old_costs: dict[str, Reported] | None = None  # if the result is compared with an old solution
    old_objectives: list[Reported] = fresh(factory=list)  # the model's own, if they are known
    newly_broken: list[BrokenPreference] = fresh(factory=list)
    conflict: list[dict[str, Any]] | None = None  # as `explain` gives it
    count: int | None = None
    complete: bool | None = None
    solutions: list[Solution] | None = None
    interrupted: bool = False
    stopped: Stopped | None = None  # None while the search goes on
    choice: Literal["alternatives", "trade-offs"] | None = None  # what `solutions` are, if not all
    warnings: list[str] = fresh(factory=list)
    stats: dict[str, Any] = fresh(factory=dict)

    def adopt(self, solution: Solution) -> None:
        for name in fields_of(Solution()):
            setattr(self, name, getattr(solution, name))

    @property
    def solved(self) -> bool:
        return self.status in ("optimal", "feasible")

    def __repr__(self) -> str:
        objective = f", objective {self.objective}" if self.objectives else ""
        return f"<Result {self.status}{objective}>"
