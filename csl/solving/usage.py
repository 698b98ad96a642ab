"""How a schedule loads each resource and fills each stock, for charts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from csl.model.flat import FlatModel, Resource, Task
from csl.model.numbers import Number
from csl.model.solution import Solution
from csl.verify.evaluation import Evaluation
from csl.verify.placing import place
from csl.verify.resources import Capacity, open_spans, stock_changes
from csl.verify.violation import Violations

Steps = list[tuple[int, int]]  # each value holds from its time to the next


class Usage(NamedTuple):
    """A resource's load or a stock's level. `limit` is the capacity or the highest level."""

    name: str
    is_stock: bool
    level: Steps
    limit: Steps
    setups: list[tuple[int, int]]  # each ends where the task that needs it starts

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
    usages = [_load(resource, users[resource.name], evaluation) for resource in model.resources]
    for stock, changes in stock_changes(model, evaluation, Violations()).items():
        changes[0] += evaluation.value(stock.initial)
        limit = [] if stock.highest is None else [(0, int(evaluation.value(stock.highest)))]
        usages.append(Usage(stock.name, True, _accumulated(changes.items()), limit, []))
    return usages


def _load(resource: Resource, users: list[tuple[Task, int]], evaluation: Evaluation) -> Usage:
    capacity = Capacity(resource, evaluation)
    changes: defaultdict[int, int] = defaultdict(int, {0: 0})
    visits = []
    for task, amount in users:
        for span in evaluation.occupied(task):
            visits.append((span, int(evaluation.value(task.family or 0))))
            for start, end in open_spans(*span, [capacity]) if task.pauses else (span,):
                changes[start] += amount
                changes[end] -= amount
    setups = [
        (start - gap, start)
        for (_, before), ((start, _), after) in pairwise(sorted(visits))
        if (gap := (resource.setups or {}).get((before, after), 0)) > 0
    ]
    limit = list(zip(capacity.starts, map(int, capacity.values), strict=True))
    return Usage(resource.name, False, _accumulated(changes.items()), limit, setups)


def _accumulated(changes: Iterable[tuple[int, Number]]) -> Steps:
    steps: Steps = []
    for time, change in sorted(changes):
        if change or not steps:
            steps.append((time, int(change) + (steps[-1][1] if steps else 0)))
    return steps
