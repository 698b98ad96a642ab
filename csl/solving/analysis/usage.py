"""How a schedule loads each resource and fills each stock, for charts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from csl.model.expressions import Label
from csl.model.flat import FlatModel, Resource, Sharing, Task
from csl.model.numbers import Number, Reported, reported
from csl.model.solution import Solution
from csl.verify.evaluation import Evaluation
from csl.verify.placing import place
from csl.verify.resources import Capacity, Work, changeover_work, open_spans, stock_changes
from csl.verify.violation import Violations

Steps = list[tuple[int, int]]  # each value holds from its time to the next


class Batch(NamedTuple):
    start: int
    end: int
    family: Label | None
    tasks: list[str]


class Usage(NamedTuple):
    """A resource's load or a stock's level. `limit` is the capacity or the highest level."""

    name: str
    is_stock: bool
    level: Steps
    limit: Steps
    setups: Sequence[tuple[int, int]] = ()  # each ends where the task that needs it starts
    work: Sequence[Work] = ()  # of the changeovers that hold it
    batches: Sequence[Batch] = ()

    def breaks(self, end: int) -> list[tuple[int, int]]:
        spans = pairwise([*self.limit, (end, 0)])
        return [(a, min(b, end)) for (a, limit), (b, _) in spans if limit == 0 and a < end]


def usage_of(model: FlatModel, solution: Solution) -> list[Usage]:
    """`solution` has been verified."""
    evaluation = place(model, solution, Violations())
    users: defaultdict[str, list[tuple[Task, int]]] = defaultdict(list)
    for task in evaluation.placements:
        for name, amount in solution.tasks[task.name].uses.items():
            users[name].append((task, amount))
    work = changeover_work(model, evaluation)
    usages = [_load(x, users[x.name], work[x], model, evaluation) for x in model.resources]
    for stock, changes in stock_changes(model, evaluation, Violations()).items():
        changes[0] += evaluation.value(stock.initial)
        limit = [] if stock.highest is None else [(0, int(evaluation.value(stock.highest)))]
        usages.append(Usage(stock.name, True, _accumulated(changes.items()), limit))
    return usages


def tariff_of(model: FlatModel) -> list[tuple[int, int, Reported]]:
    """The rows of the most detailed tariff that the model reads, if it reads any."""
    if not model.tariffs:
        return []
    tariff, unit = max(model.tariffs, key=lambda entry: len(entry[0].rates))
    return [(start, end, reported(rate * unit)) for start, end, rate in tariff.rows() if rate]


def _load(
    resource: Resource,
    users: list[tuple[Task, int]],
    work: list[Work],
    model: FlatModel,
    evaluation: Evaluation,
) -> Usage:
    capacity = Capacity(resource, evaluation)
    loads = [(x.start, x.end, x.amount) for x in work]
    for task, amount in users:
        for span in evaluation.occupied(task):
            loads += [
                (*x, amount) for x in (open_spans(*span, [capacity]) if task.pauses else (span,))
            ]
    changes: defaultdict[int, int] = defaultdict(int, {0: 0})
    for start, end, amount in loads:
        changes[start] += amount
        changes[end] -= amount
    setups = [
        (gap.after.start - gap.time, gap.after.start)
        for gap in evaluation.gaps(resource)
        if gap.after and gap.time and gap.start is None
    ]
    has_batches = resource.changeovers and resource.changeovers.sharing == Sharing.BATCHES
    batches = [
        Batch(x.start, x.end, model.families[x.family], [visit.task.name for visit in x.visits])
        for x in (evaluation.groups(resource) if has_batches else ())
    ]
    limit = list(zip(capacity.starts, map(int, capacity.values), strict=True))
    return Usage(resource.name, False, _accumulated(changes.items()), limit, setups, work, batches)


def _accumulated(changes: Iterable[tuple[int, Number]]) -> Steps:
    steps: Steps = []
    for time, change in sorted(changes):
        if change or not steps:
            steps.append((time, int(change) + (steps[-1][1] if steps else 0)))
    return steps
