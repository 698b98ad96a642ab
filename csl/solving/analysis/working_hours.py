"""How a schedule uses each quota, and how far speeds and quotas let a task be put off."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from csl.compiler.placement import held_in, pace_of
from csl.compiler.speeds import rate_at
from csl.model.flat import FlatModel, Resource, Task
from csl.model.numbers import Number
from csl.model.solution import Solution
from csl.model.tariff import Tariff
from csl.model.working_time import Recurring, Spans
from csl.verify.placing import place
from csl.verify.violation import Violations


class Tally(NamedTuple):
    """One quota of a task or a resource. `worked` has the start, end and time of each period.

    Times count in the clock's units, and each task's by the amount that the user gave it.
    """

    name: str
    period: str
    most: Number
    worked: list[tuple[int, int, Number]]
    shares: dict[Task, Number]  # the tasks that it counts, with their amounts


def tallies_of(model: FlatModel, solution: Solution) -> list[Tally]:
    """Up to the schedule's end. `solution` has been verified."""
    if not (tasks := model.tasks_with_working_rules()):
        return []
    rows: defaultdict[Task | Resource, list[tuple[int, int, int]]] = defaultdict(list)
    shares: defaultdict[Task | Resource, dict[Task, Number]] = defaultdict(dict)
    named = {resource.name: resource for resource in model.resources}
    for task in (task for task in tasks if solution.tasks[task.name].present):
        at = solution.tasks[task.name]
        spans = at.pieces or [(at.start or 0, at.end or 0)]
        holds: list[tuple[Task | Resource, Number, Spans]] = [(task, 1, spans)]
        holds += [(resource, amount, spans) for resource, amount in held_in(task, at).items()]
        holds += [(named[x], named[x].one, [(a, b)]) for x, a, b in at.turns or ()]
        for owner, amount, own in (hold for hold in holds if hold[0].quotas):
            rows[owner] += [(start, end, int(amount)) for start, end in own]
            shares[owner][task] = amount * _unit(owner)
    end = max((at.end or 0 for at in solution.tasks.values()), default=0)
    value, tallies = place(model, solution, Violations()).value, []
    owners: list[Task | Resource] = [*model.resources, *tasks]
    for owner in filter(rows.__contains__, owners):
        total, unit = Tariff.of(rows[owner]).accrued, _unit(owner)
        for quota in owner.quotas:
            worked = [(a, b, unit * (total(b) - total(a))) for a, b in quota.periods_until(end)]
            period = quota.periods.name if isinstance(quota.periods, Recurring) else "period"
            most = unit * value(quota.most)
            tallies.append(Tally(owner.name, period, most, sorted(worked), shares[owner]))
    return tallies


def _unit(owner: Task | Resource) -> Number:
    return owner.unit if isinstance(owner, Resource) else 1


def working_room(model: FlatModel, solution: Solution) -> dict[Task, int]:
    """How far each task can surely be put off before it takes longer or breaks a quota."""
    rooms: dict[Task, int] = {}
    for task, room in (*_room_by_speeds(model, solution), *_room_by_quotas(model, solution)):
        rooms[task] = min(room, rooms.get(task, room))
    return rooms


def _room_by_speeds(model: FlatModel, solution: Solution) -> Iterator[tuple[Task, int]]:
    """It gets no longer while its end works at least as fast as its start."""
    for task in model.tasks_with_working_rules():
        at = solution.tasks[task.name]
        if at.present and at.start != at.end and len(pace := pace_of(task, at)) > 1:
            start, end = at.start or 0, at.end or 0
            steps = {0, *(time - edge for time, _ in pace for edge in (start, end) if time > edge)}
            slower = (x for x in sorted(steps) if rate_at(pace, end + x) < rate_at(pace, start + x))
            yield from ((task, room) for room in islice(slower, 1))


def _room_by_quotas(model: FlatModel, solution: Solution) -> Iterator[tuple[Task, int]]:
    """Putting a task off adds to the periods that it enters. They share what is left there."""
    for tally in tallies_of(model, solution):
        spans = {
            x: (solution.tasks[x.name].start or 0, solution.tasks[x.name].end or 0)
            for x in tally.shares
        }
        for first, _, worked in tally.worked:
            earlier = [task for task, (start, _) in spans.items() if start < first]
            entering = [task for task in earlier if spans[task][1] >= first]
            load = sum(tally.shares[task] for task in entering)
            yield from ((task, int((tally.most - worked) / load)) for task in entering)
            yield from ((x, first - spans[x][1]) for x in earlier if spans[x][1] < first)
