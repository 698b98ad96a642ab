"""Checks capacities, pauses, changeovers and stock levels."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from csl.model.flat import FlatModel, Resource, Stock, Task
from csl.model.numbers import Number, number_text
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
    """A capacity over time in one solution. Each value holds from its start to the next."""

    def __init__(self, starts: list[int], values: list[Number]) -> None:
        self.starts, self.values = starts, values

    @staticmethod
    def of(resource: Resource, evaluation: Evaluation) -> Capacity:
        values = [evaluation.value(period.capacity) for period in resource.periods]
        return Capacity([period.start for period in resource.periods], values)

    def for_task(self, task: Task, amount: Number) -> Capacity:
        """As a task that pauses sees it: 0 also where it is short, if the task pauses then."""
        if not task.pauses_when_short:
            return self
        return Capacity(self.starts, [x if x >= amount else 0 for x in self.values])

    def opens_or_closes(self, first: int, last: int) -> bool:
        """Whether it does so at some time from the first to the last."""
        is_open = self.at(first - 1) > 0
        return any((self.at(x) > 0) != is_open for x in self.changes_within(first - 1, last + 1))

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


def greatest_within(capacities: list[Capacity], start: int, end: int) -> Capacity:
    """The greatest of some capacities, for the times in a span."""
    starts = sorted({start, *(time for x in capacities for time in x.changes_within(start, end))})
    return Capacity(starts, [max((x.at(time) for x in capacities), default=0) for time in starts])


def check_pauses(
    task: Task,
    held: Mapping[Resource, Number],
    capacities: Mapping[Resource, Capacity],
    evaluation: Evaluation,
    violations: Violations,
) -> None:
    at = evaluation.placements[task]
    needed = [capacities[resource].for_task(task, amount) for resource, amount in held.items()]
    for use in (use for use in evaluation.uses(task) if use.takes_turns):
        either = greatest_within([capacities[x] for x in use.resources], at.start, at.end)
        needed.append(either.for_task(task, evaluation.value(use.amount)))
    working = open_spans(at.start, at.end, needed)
    if working != list(at.pieces):
        message = f"{task.name} must work exactly while its resources are open: {working}"
        violations.add(message, task.span)


def check_load(
    resource: Resource,
    capacity: Capacity,
    users: list[tuple[Task, Number]],
    work: Sequence[tuple[int, int, Number, str]],
    evaluation: Evaluation,
    violations: Violations,
) -> None:
    """`work` has the span, the amount and the name of each changeover and turn."""
    changes: defaultdict[int, Number] = defaultdict(int, dict.fromkeys(capacity.starts, 0))
    for start, end, share, _ in work:
        changes[start] += share
        changes[end] -= share
    for task, amount in users:
        for span in evaluation.occupied(task):
            for start, end in held_spans(task, amount, span, capacity):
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
            running += [name for start, end, _, name in work if start <= time < end]
            names = ", ".join(running[:8]) or "no task"
            room, held = (number_text(x * resource.unit) for x in (limit, load))
            message = f"at time {time}, {resource.name} has capacity {room} but a load of {held}"
            message = f"{message}, from {names}"
            if resource.is_calendar:
                message = f"at time {time}, {names} works outside its own hours"
            violations.add(message, resource.span)
            return


def held_spans(
    task: Task, amount: Number, span: tuple[int, int], capacity: Capacity
) -> Sequence[tuple[int, int]]:
    """The parts of a span in which a task is a load on a resource that it holds."""
    return open_spans(*span, [capacity.for_task(task, amount)]) if task.pauses else (span,)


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
    for stock in model.stocks:
        for time, term, _ in stock.receipts:
            changes[stock][time] += evaluation.value(term)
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
            violations.add(
                f"{stock.name} starts at {number_text(level * stock.unit)}, above its top",
                stock.span,
            )
        for time in sorted(by_time):
            level += by_time[time]
            if level < lowest or (
                stock.highest is not None and level > evaluation.value(stock.highest)
            ):
                shown = number_text(level * stock.unit)
                violations.add(f"at time {time}, the level of {stock.name} is {shown}", stock.span)
                break
