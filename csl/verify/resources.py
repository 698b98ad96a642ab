"""Checks capacities, pauses, setups and stock levels."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from csl.model.flat import FlatModel, Resource, Stock, Task
from csl.model.numbers import Number
from csl.verify.evaluation import Evaluation
from csl.verify.violation import Violations


class Capacity:
    """A resource's capacity over time in one solution."""

    def __init__(self, resource: Resource, evaluation: Evaluation) -> None:
        self.starts = [period.start for period in resource.periods]
        self.values = [evaluation.value(period.capacity) for period in resource.periods]

    def at(self, time: int) -> Number:
        return self.values[bisect_right(self.starts, time) - 1]

    def changes_within(self, start: int, end: int) -> list[int]:
        return self.starts[bisect_right(self.starts, start) : bisect_right(self.starts, end - 1)]


def open_spans(start: int, end: int, capacities: list[Capacity]) -> list[tuple[int, int]]:
    """The longest parts of a span in which none of the capacities is 0."""
    changes = [time for capacity in capacities for time in capacity.changes_within(start, end)]
    cuts = sorted({start, end, *changes})
    spans: list[tuple[int, int]] = []
    for first, last in pairwise(cuts):
        if all(capacity.at(first) > 0 for capacity in capacities):
            spans.append((spans.pop()[0] if spans and spans[-1][1] == first else first, last))
    return spans


def check_pauses(
    task: Task, capacities: Iterable[Capacity], evaluation: Evaluation, violations: Violations
) -> None:
    at = evaluation.placements[task]
    working = open_spans(at.start, at.end, list(capacities))
    if working != list(at.pieces):
        message = f"{task.name} must work exactly while its resources are open: {working}"
        violations.add(message, task.span)


def check_load(
    resource: Resource,
    capacity: Capacity,
    users: list[tuple[Task, Number]],
    evaluation: Evaluation,
    violations: Violations,
) -> None:
    changes: defaultdict[int, Number] = defaultdict(int, dict.fromkeys(capacity.starts, 0))
    for task, amount in users:
        for span in evaluation.occupied(task):
            for start, end in open_spans(*span, [capacity]) if task.pauses else (span,):
                changes[start] += amount
                changes[end] -= amount
    load: Number = 0
    steps, limit = dict(zip(capacity.starts, capacity.values, strict=True)), capacity.at(0)
    for time in sorted(changes):
        load += changes[time]
        limit = steps.get(time, limit)
        if load > limit:
            running = [
                t.name for t, _ in users if any(a <= time < b for a, b in evaluation.occupied(t))
            ]
            message = f"at time {time}, {resource.name} has capacity {capacity.at(time)}"
            message += f" but a load of {load}"
            violations.add(f"{message}, from {', '.join(running[:8]) or 'no task'}", resource.span)
            return


def check_setups(
    resource: Resource,
    users: list[tuple[Task, Number]],
    evaluation: Evaluation,
    violations: Violations,
) -> None:
    visits = [(span, task) for task, _ in users for span in evaluation.occupied(task)]
    visits.sort(key=lambda visit: visit[0])
    for ((_, end), before), ((start, _), after) in pairwise(visits):
        first, second = (int(evaluation.value(task.family or 0)) for task in (before, after))
        gap = (resource.setups or {}).get((first, second), 0)
        if 0 <= start - end < gap:
            message = (
                f"{resource.name} needs a setup of {gap} between {before.name} and {after.name}"
            )
            violations.add(f"{message}, but has {start - end}", resource.span)


def stock_changes(
    model: FlatModel, evaluation: Evaluation, violations: Violations
) -> dict[Stock, defaultdict[int, Number]]:
    changes: dict[Stock, defaultdict[int, Number]] = {
        s: defaultdict(int, {0: 0}) for s in model.stocks
    }
    for task, at in evaluation.placements.items() if model.stocks else ():
        for stock, term, produces in task.changes + (
            task.modes[at.mode].changes if task.modes else ()
        ):
            amount = evaluation.value(term)
            if amount < 0:
                violations.add(f"{task.name} changes {stock.name} by a negative amount", task.span)
            changes[stock][at.end if produces else at.start] += amount if produces else -amount
    return changes


def check_stocks(model: FlatModel, evaluation: Evaluation, violations: Violations) -> None:
    for stock, by_time in stock_changes(model, evaluation, violations).items():
        level, lowest = evaluation.value(stock.initial), evaluation.value(stock.lowest)
        for time in sorted(by_time):
            level += by_time[time]
            if level < lowest or (
                stock.highest is not None and level > evaluation.value(stock.highest)
            ):
                violations.add(f"at time {time}, the level of {stock.name} is {level}", stock.span)
                break
