"""How a schedule loads each resource and fills each stock, for charts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from csl.compiler.speeds import steps_of
from csl.model.clock import Clock
from csl.model.expressions import Label
from csl.model.flat import FlatModel, Resource, Sharing, Task
from csl.model.numbers import Number, Reported, reported
from csl.model.solution import Solution
from csl.solving.analysis.working_hours import Tally, tallies_of
from csl.verify.evaluation import Evaluation
from csl.verify.placing import place
from csl.verify.resources import Capacity, Work, changeover_work, held_spans, stock_changes
from csl.verify.violation import Violations

Steps = list[tuple[int, float]]  # each value holds from its time to the next


class Batch(NamedTuple):
    start: int
    end: int
    family: Label | None
    tasks: list[str]


class Usage(NamedTuple):
    """A resource's load or a stock's level. `limit` is the capacity or the highest level.

    If it `is_tally`, it is the working time in each period of a quota, and that quota.
    """

    name: str
    is_stock: bool
    level: Steps
    limit: Steps
    setups: Sequence[tuple[int, int]] = ()  # each ends where the task that needs it starts
    work: Sequence[Work] = ()  # of the changeovers that hold it
    batches: Sequence[Batch] = ()
    speeds: Sequence[tuple[int, int, Number]] = ()  # the spans in which it is not 1
    is_tally: bool = False

    def is_plain_from_bars(self) -> bool:
        """Whether it is a resource that is only ever taken whole, and by one task at a time."""
        steps = (*self.level, *self.limit)
        return not (self.is_stock or self.is_tally) and all(n in (0, 1) for _, n in steps)

    def breaks(self, end: int) -> list[tuple[int, int]]:
        spans = pairwise([*self.limit, (end, 0)])
        return [(a, min(b, end)) for (a, limit), (b, _) in spans if limit == 0 and a < end]


def usage_of(model: FlatModel, solution: Solution) -> list[Usage]:
    """`solution` has been verified."""
    evaluation = place(model, solution, Violations())
    users: defaultdict[str, list[tuple[Task, Reported]]] = defaultdict(list)
    turns: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for task in evaluation.placements:
        for name, amount in solution.tasks[task.name].uses.items():
            users[name].append((task, amount))
        for name, start, end in solution.tasks[task.name].turns or ():
            turns[name].append((start, end))
    work = changeover_work(model, evaluation)
    usages = [
        _load(x, users[x.name], turns[x.name], work[x], model, evaluation)
        for x in model.declared_resources()
    ]
    for stock, changes in stock_changes(model, evaluation, Violations()).items():
        changes[0] += evaluation.value(stock.initial)
        top = [] if stock.highest is None else [(0, evaluation.value(stock.highest))]
        levels = (_accumulated(x, stock.unit) for x in (changes.items(), top))
        usages.append(Usage(stock.name, True, next(levels), next(levels)))
    return usages + [_of_tally(x, model.clock) for x in tallies_of(model, solution)]


def _of_tally(tally: Tally, clock: Clock | None) -> Usage:
    """With a clock it counts hours. Where periods overlap, it shows the one that began last."""
    name = f"{tally.name}, {'hours ' * bool(clock)}per {tally.period}"
    scale = Fraction(clock.seconds, 3600) if clock else 1
    level = {0: 0.0} | {end: 0.0 for _, end, _ in tally.worked}
    level |= {max(0, start): _plain(worked * scale) for start, _, worked in tally.worked}
    return Usage(
        name, False, sorted(level.items()), [(0, _plain(tally.most * scale))], is_tally=True
    )


def _plain(number: Number) -> float:
    return int(number) if number.denominator == 1 else round(float(number), 4)


def tariff_of(model: FlatModel) -> list[tuple[int, int, Reported]]:
    """The rows of the most detailed tariff that the model reads, if it reads any."""
    if not model.tariffs:
        return []
    tariff, unit = max(model.tariffs, key=lambda entry: len(entry[0].rates))
    return [(start, end, reported(rate * unit)) for start, end, rate in tariff.rows() if rate]


def _load(
    resource: Resource,
    users: list[tuple[Task, Reported]],
    turns: list[tuple[int, int]],
    work: list[Work],
    model: FlatModel,
    evaluation: Evaluation,
) -> Usage:
    capacity = Capacity.of(resource, evaluation)
    loads: list[tuple[int, int, Number]] = [(x.start, x.end, x.amount) for x in work]
    loads += [(start, end, resource.one) for start, end in turns]
    for task, stated in users:
        amount = resource.in_units(stated)
        for span in evaluation.occupied(task):
            loads += [(*x, amount) for x in held_spans(task, amount, span, capacity)]
    changes: defaultdict[int, Number] = defaultdict(int, {0: 0})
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
    limit = [
        (a, _plain(x * resource.unit))
        for a, x in zip(capacity.starts, capacity.values, strict=True)
    ]
    speeds = [x for x in steps_of(resource.speed.pace) if x[2] != 1] if resource.speed else []
    level = _accumulated(changes.items(), resource.unit)
    return Usage(resource.name, False, level, limit, setups, work, batches, speeds)


def _accumulated(changes: Iterable[tuple[int, Number]], unit: Number) -> Steps:
    steps: Steps = []
    total: Number = 0
    for time, change in sorted(changes):
        if change or not steps:
            steps.append((time, _plain((total := total + change) * unit)))
    return steps
