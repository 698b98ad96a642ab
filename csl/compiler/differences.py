"""The ways in which a solution can differ from a given one, other than by idle time."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from csl.compiler.algebra import all_of, compare, negation, presence
from csl.compiler.mentions import conjuncts
from csl.model.expressions import (
    BoolVariable,
    Held,
    NoOverlap,
    Precedence,
    TaskValue,
    Truth,
    number_shown_as,
)
from csl.model.flat import FlatModel, Period, Task
from csl.model.solution import ScheduledTask, Solution

_MOST_PAIRS = 3000  # beyond which a task is compared only with those just after it

Visit = tuple[int, int, int, Task]  # with its start, end and amount


def differences_from(model: FlatModel, solution: Solution) -> Iterator[Truth]:
    """A condition for each variable, each choice and each order."""
    for variable in model.variables:
        value = solution.values[variable.name]
        if isinstance(variable, BoolVariable):
            yield negation(variable) if value else variable
        elif (number := number_shown_as(variable, value)) is not None:
            yield compare(variable, "!=", number)
    for task in model.tasks:
        yield from _other_choices(task, solution.tasks[task.name])
    for first, second in orders_in(model, solution):
        yield all_of((presence(first), presence(second), Precedence(second, first, False, 1, None)))


def _other_choices(task: Task, was: ScheduledTask) -> Iterator[Truth]:
    is_there = presence(task)
    yield negation(is_there) if was.present else is_there
    if not was.present:
        return
    if task.modes and len(task.modes) > 1:
        position = next(n for n, mode in enumerate(task.modes) if mode.label == was.mode)
        yield all_of((is_there, compare(TaskValue(task, "mode"), "!=", position)))
    picked = {x for use in task.possible_uses() if len(use.resources) > 1 for x in use.resources}
    for resource in task.possible_resources():
        if resource in picked and resource.name in was.uses:
            held = resource.in_units(was.uses[resource.name])
            yield all_of((is_there, compare(Held(task, resource), "<", held)))


def orders_in(model: FlatModel, solution: Solution) -> list[tuple[Task, Task]]:
    """The pairs of which the second had to wait for the first, for want of a resource."""
    visits: defaultdict[object, list[Visit]] = defaultdict(list)
    placed = {
        x: at for x in model.tasks if (at := solution.tasks[x.name]).present and at.start != at.end
    }
    named = {resource.name: resource for resource in model.resources}
    for task, at in placed.items():
        for name, amount in at.uses.items():
            visits[name].append(
                (at.start or 0, at.end or 0, int(named[name].in_units(amount)), task)
            )
    groups = [
        (visits[x.name], x.periods if x.changeovers is None else [Period(0, 1)])
        for x in model.resources
    ]
    for part in (part for rule in model.rules for part in conjuncts(rule.holds)):
        if type(part) is NoOverlap:
            own = [
                (placed[x].start or 0, placed[x].end or 0, 1, x) for x in part.tasks if x in placed
            ]
            groups.append((own, [Period(0, 1)]))
    reach = None if sum(len(own) ** 2 for own, _ in groups) <= 2 * _MOST_PAIRS else 2
    return list(dict.fromkeys(pair for group in groups for pair in _waits(*group, reach)))


def _waits(
    visits: list[Visit], periods: list[Period], reach: int | None
) -> Iterator[tuple[Task, Task]]:
    visits = sorted(visits, key=lambda visit: visit[:2])
    events = sorted([(a, n) for a, _, n, _ in visits] + [(b, -n) for _, b, n, _ in visits])
    times, loads = [time for time, _ in events], list(accumulate(n for _, n in events))
    starts, changes = [visit[0] for visit in visits], [period.start for period in periods]
    for _, end, _, task in visits:
        capacity = periods[bisect_right(changes, end - 1) - 1].capacity
        room = (capacity if isinstance(capacity, int) else max(loads)) - loads[
            bisect_right(times, end - 1) - 1
        ]
        later = visits[(first := bisect_right(starts, end - 1)) : first + reach if reach else None]
        yield from ((task, other) for _, _, amount, other in later if amount > room)
