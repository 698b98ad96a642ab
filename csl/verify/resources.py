"""Checks capacities, pauses, changeovers and stock levels."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from csl.model.flat import FlatModel, Resource, Stock, Task
from csl.model.numbers import Number
from csl.verify.evaluation import Evaluation
from csl.verify.sequences import fault_in
from csl.verify.violation import Violations


class Work(NamedTuple):
    """What a changeover holds of one resource."""

    start: int
    end: int
    amount: int
    name: str
    machine: Resource
    families: tuple[int, int]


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
    work: list[Work],
    evaluation: Evaluation,
    violations: Violations,
) -> None:
    changes: defaultdict[int, Number] = defaultdict(int, dict.fromkeys(capacity.starts, 0))
    for start, end, share, *_ in work:
        changes[start] += share
        changes[end] -= share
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
            running += [x.name for x in work if x.start <= time < x.end]
            message = f"at time {time}, {resource.name} has capacity {capacity.at(time)}"
            message += f" but a load of {load}"
            violations.add(f"{message}, from {', '.join(running[:8]) or 'no task'}", resource.span)
            return


def changeover_work(model: FlatModel, evaluation: Evaluation) -> defaultdict[Resource, list[Work]]:
    work: defaultdict[Resource, list[Work]] = defaultdict(list)
    for resource in model.resources:
        for gap in evaluation.gaps(resource) if resource.has_changeover_work() else ():
            if resource.changeovers and gap.after and gap.start is not None:
                name = f"the changeover for {gap.after.visits[0].task.name}"
                for held, amount in {resource: 1, **resource.changeovers.helpers}.items():
                    work[held].append(
                        Work(gap.start, gap.start + gap.time, amount, name, resource, gap.families)
                    )
    return work


def check_changeovers(resource: Resource, evaluation: Evaluation, violations: Violations) -> None:
    rules = resource.changeovers
    for gap in evaluation.gaps(resource) if rules and (rules.binds() or rules.is_read) else ():
        if rules and (fault := fault_in(resource, rules, gap)):
            violations.add(fault, resource.span)


def stock_changes(
    model: FlatModel, evaluation: Evaluation, violations: Violations
) -> dict[Stock, defaultdict[int, Number]]:
    changes: dict[Stock, defaultdict[int, Number]] = {
        s: defaultdict(int, {0: 0}) for s in model.stocks
    }
    refills: defaultdict[Stock, set[int]] = defaultdict(set)
    for task, at in evaluation.placements.items() if model.stocks else ():
        for stock, term, produces in task.changes + (
            task.modes[at.mode].changes if task.modes else ()
        ):
            amount = evaluation.value(term)
            if amount < 0:
                violations.add(f"{task.name} changes {stock.name} by a negative amount", task.span)
            if not (produces and stock.is_refilled):
                changes[stock][at.end if produces else at.start] += amount if produces else -amount
            elif amount > 0:
                refills[stock].add(at.end)
    for stock, times in refills.items():
        level, top = evaluation.value(stock.initial), evaluation.value(stock.highest or 0)
        for time in sorted({*times, *changes[stock]}):
            changes[stock][time] += top - level if time in times else 0
            level += changes[stock][time]
    return changes


def check_stocks(model: FlatModel, evaluation: Evaluation, violations: Violations) -> None:
    for stock, by_time in stock_changes(model, evaluation, violations).items():
        level, lowest = evaluation.value(stock.initial), evaluation.value(stock.lowest)
        if stock.is_refilled and level > evaluation.value(stock.highest or 0):
            violations.add(f"{stock.name} starts at {level}, above its top", stock.span)
        for time in sorted(by_time):
            level += by_time[time]
            if level < lowest or (
                stock.highest is not None and level > evaluation.value(stock.highest)
            ):
                violations.add(f"at time {time}, the level of {stock.name} is {level}", stock.span)
                break
