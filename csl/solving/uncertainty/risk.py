"""What `csl risk` finds out: when a schedule will end, and what it may break on the way."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy

from csl.model.clock import Clock
from csl.model.diagnostics import ModelError, Refusal
from csl.model.flat import FlatModel, Task
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import Solution
from csl.solving.analysis.findings import dues_of
from csl.solving.saved.adapting import adapted
from csl.solving.saved.past import Past
from csl.solving.uncertainty.control import Control, best_order
from csl.solving.uncertainty.network import ORIGIN, Basis, Cause, Network
from csl.solving.uncertainty.order import Order
from csl.solving.uncertainty.reading import Unreadable, timing_of
from csl.solving.uncertainty.retiming import retimed
from csl.solving.uncertainty.runs import Runs, Truths
from csl.solving.uncertainty.sampled import TOLERANCE, Times
from csl.verify.verifier import verify

_MOST_CELLS = 12_000_000  # times that are held at once
_LATEST = 10**9  # beyond which a float no longer tells times apart finely enough


Assumption = Literal[
    "waits", "forecast", "hindsight", "rounded", "same way", "frozen", "unchecked", "averaged"
]


class Risk(NamedTuple):
    """What many runs of a schedule show, and its control.

    `ends` has each run's makespan, and `worst` is no less than that with all at their longest.
    A rule's share is None if the runs cannot tell. If it `keeps_starts`, no task starts before its
    time in the schedule. `assumed` has the lines for which the runs had to assume something.
    """

    network: Network
    control: Control
    clock: Clock | None
    planned: int
    ends: Times
    worst: float
    kept: dict[Cause, float | None]
    critical: dict[str, float]
    dues: dict[str, tuple[Number, float]]
    starts: dict[str, int | None]  # that give strong control
    keeps_starts: bool
    seed: int
    assumed: dict[Assumption, list[Cause]]

    def percentile(self, rank: int) -> float:
        return float(numpy.percentile(self.ends, rank))


def assess(model: FlatModel, saved: Solution, count: int, seed: int, deadline: Deadline) -> Risk:
    if (fitted := adapted(saved, model)).facts:
        past = Past(model, fitted.facts, fitted)
        model, saved = past.model, past.hidden(fitted)
    solution = _valid(model, saved)
    order, control = best_order(model, solution, deadline)
    network, random = order.network, numpy.random.default_rng(seed)
    if max(network.times) + sum(x.longest for x in network.activities) > _LATEST:
        raise Refusal("these times are too large to sample", None, "count in a longer unit")
    runs, dues = Runs(order, deadline), dues_of(replaced(model, rules=[]), solution)

    shapes = {task: shape for task in network.points if (shape := _shape(task, order))}

    def run_once(place: int) -> None:
        runs.carry_out(1, lambda task, _: numpy.array([shapes[task][place]], float))

    def broken_as_planned() -> int:
        run_once(1)
        return sum(x is not None and not x.all() for x in kept_in(runs).values())

    if broken := broken_as_planned():
        runs.floors = True
        runs.floors = broken_as_planned() < broken
    worst, ends = 0.0, []
    for place in (0, 2):  # a duration that depends on another may be longest when that is shortest
        run_once(place)
        worst = max(worst, float(runs.times[network.makespan][0]))
    kept, critical, on_time = dict[Cause, int | None](), Counter[Task](), Counter[str]()
    batch = max(100, _MOST_CELLS // len(network.times))
    for size in (min(batch, count - done) for done in range(0, count, batch)):
        runs.carry_out(size, lambda task, many: random.triangular(*shapes[task], many))
        critical.update(_critical(network, runs.critical()))
        for cause, held in kept_in(runs).items():
            kept[cause] = None if held is None else (kept.get(cause) or 0) + int(held.sum())
        for task, (_, end) in network.points.items():
            if task.name in dues:
                on_time[task.name] += int(
                    (runs.times[end] <= float(dues[task.name]) + TOLERANCE).sum()
                )
        ends.append(runs.times[network.makespan])
    limits = {x.cause for x in network.edges if network.is_limit(x)}
    fixed = retimed(order, control.times).tasks if control.times else {}
    return Risk(
        *(network, control, model.clock, network.times[network.makespan], numpy.concatenate(ends)),
        max(worst, *(float(x.max()) for x in ends)),
        {
            cause: None if n is None else n / count
            for cause, n in kept.items()
            if n != count or (cause.is_stated and (cause in limits or cause.holds is not None))
        },
        {task.name: critical[task] / count for task in network.points},
        {name: (due, on_time[name] / count) for name, due in dues.items()},
        {name: task.start for name, task in fixed.items() if task.present},
        *(runs.floors, seed, _assumed(runs)),
    )


def _assumed(runs: Runs) -> dict[Assumption, list[Cause]]:
    network, dispatcher = runs.network, runs.dispatcher
    ends = {x.end for x in network.activities if x.is_uncertain}
    found: dict[Assumption, list[Cause | None]] = {
        "waits": [x.cause for x in dispatcher.awaited if ends],
        "forecast": [x.cause for x in dispatcher.forecast],
        "hindsight": [
            *(x.hours for x in network.activities if x.is_uncertain or x.depends),
            *(x.cause for delays in dispatcher.delays for x in delays),
        ],
        "rounded": [x.cause for x in network.edges if x.is_rounded and not network.is_limit(x)],
        "same way": [x.cause for x in network.edges if x.basis is Basis.ASSUMPTION],
        "frozen": [*network.frozen],
        "unchecked": [*network.unchecked],
        "averaged": [*network.averaged],
    }
    return {kind: kept for kind, x in found.items() if (kept := [*dict.fromkeys(filter(None, x))])}


def _shape(task: Task, order: Order) -> tuple[int, int, int] | None:
    duration, spread = timing_of(task, order.evaluation)
    if duration and spread and isinstance(duration.least, int):
        return spread.shortest, duration.least, spread.longest
    return None


def _valid(model: FlatModel, saved: Solution) -> Solution:
    if model.planning or not model.tasks:
        fix = "schedule the saved plan's steps as tasks" if model.planning else None
        raise Refusal("risk is about tasks, and this model has none", None, fix)
    solution = adapted(saved, model)
    if not solution.tasks:
        raise ModelError("the saved result has no schedule", None, "save one with 'csl solve -o'")
    for violation in verify(model, solution).violations:
        message = f"the schedule is not valid as planned: {violation.message}"
        raise ModelError(message, violation.span, "solve again, or mend it with 'csl reschedule'")
    return solution


def kept_in(runs: Runs) -> dict[Cause, Truths | None]:
    """The runs that keep each rule that could break, or None if they cannot tell."""
    runs.settle_spans()
    network, times, sampled = runs.network, runs.times, runs.sampled()
    kept: dict[Cause, Truths] = {}
    for first, second, gap, cause, *_ in runs.dispatcher.breakable:
        if cause and cause.holds is None:
            kept[cause] = (times[second] - times[first] >= gap - TOLERANCE) & kept.get(cause, True)
    for activity, fits in runs.fits.items():
        if activity.hours:
            kept[activity.hours] = fits & kept.get(activity.hours, True)
    judged: dict[Cause, Truths | None] = dict.fromkeys(network.frozen)
    for cause in network.judged:
        judged[cause] = None
        with suppress(Unreadable):
            assert cause.holds is not None
            judged[cause] = times[ORIGIN] + sampled.value(cause.holds) > 0
    return {**kept, **judged}


def _critical(network: Network, driving: dict[int, Truths]) -> dict[Task, int]:
    """A task that spans others is critical where one of them is."""
    own: dict[Task, Truths] = {}
    spans = [(x.task, x.start) for x in network.activities]
    spans += [(task, point) for task, points in network.points.items() for point in points]
    for task, point in spans:
        if task and task.spans is None and point in driving:
            own[task] = driving[point] | own.get(task, False)

    def through_parts(task: Task) -> Truths | bool:
        found: Truths | bool = own.get(task, False)
        for part in task.spans or ():
            found = found | through_parts(part)
        return found

    return {task: int(numpy.sum(through_parts(task))) for task in network.points}
