"""Turns a fixed task that only keeps others off resources into a lower capacity.

Takes a model whose limits are stated. Leaves such a task only where a capacity would mean something
else: if something reads the task or the resource, the resource has changeovers, or it would close
and so make other tasks pause.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter

from csl.compiler import algebra
from csl.compiler.mentions import tasks_in
from csl.compiler.normal.copying import decided_quantities, nodes_of, rewritten
from csl.compiler.normal.rewriting import Substitution
from csl.compiler.normal.step import Step
from csl.compiler.normal.times import fixed_length
from csl.model.expressions import Makespan
from csl.model.flat import FlatModel, Period, Resource, Task
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution


def lower_capacities(model: FlatModel) -> Step | None:
    limited = (x for x in model.tasks if x.windows or x.deadline is not None)
    fixed = {x: span for x in limited if (span := _fixed_span(x, model.horizon))}
    if not fixed:
        return None
    terms = [*(x.holds for x in model.rules), *(x.value for x in model.objectives)]
    read = set(tasks_in([*terms, *decided_quantities(model)], set()))
    read.update(part for task in model.tasks for part in task.spans or ())
    special = {x for x in model.resources if x.changeovers}
    # A lower capacity would let such tasks pause or hand over, and free a part of a quota.
    special.update(x for t in model.tasks_with_working_rules() for x in t.possible_resources())
    special.update(x for x in model.resources if x.is_calendar or x.speed or x.unit != 1)
    special.update(x for own in model.resources if own.changeovers for x in own.changeovers.helpers)
    # A task that pauses lies across a break, which it could not do with another task.
    lowest = {x: int(any(task.pauses for task in x.users)) for x in model.resources}
    periods: dict[Resource, list[Period]] = {}
    gone: dict[Task, ScheduledTask] = {}
    for task, (start, end) in fixed.items():
        loads = Counter[Resource]()
        for use in task.uses:
            assert type(use.amount) is int
            loads[use.resources[0]] += use.amount
        if task in read or task.quotas or not special.isdisjoint(loads):
            continue
        lowered = {
            x: own
            for x, load in loads.items()
            if (own := _lowered(periods.get(x, x.periods), start, end, load, lowest[x]))
        }
        if len(lowered) == len(loads):
            periods |= lowered
            uses = {
                resource.name: resource.stated(load) for resource, load in loads.items() if load
            }
            gone[task] = ScheduledTask(True, start, end, None, uses)
    if not gone or len(gone) == len(model.tasks):
        return None

    def restore(solution: Solution) -> None:
        solution.tasks |= {task.name: replaced(placed) for task, placed in gone.items()}

    floor = max(fixed[task][1] for task in gone)
    new = replaced(model, tasks=[x for x in model.tasks if x not in gone], makespan=Makespan())
    later = algebra.greatest((new.makespan, floor))
    makespans = {x: later for x in nodes_of(model) if type(x) is Makespan}
    return Step(rewritten(new, Substitution(makespans), None, periods), {}, restore)


def _fixed_span(task: Task, horizon: int | None) -> tuple[int, int] | None:
    """When a task runs, if it has no choice in that or in anything else, and only holds things."""
    if task.optional or task.modes is not None or task.changes or len(task.windows) > 1:
        return None
    start = max([task.release, *(window.start for window in task.windows)])
    closes = (task.deadline, horizon, *(window.end for window in task.windows))
    end = min(x for x in closes if x is not None)
    if start >= end or fixed_length(task) != end - start or task.is_uncertain():
        return None
    is_plain = all(
        len(x.resources) == 1 and type(x.amount) is int and x.number is None for x in task.uses
    )
    return (start, end) if task.uses and is_plain else None


def _lowered(periods: list[Period], start: int, end: int, load: int, lowest: int) -> list[Period]:
    """The periods less a load in a span of time, or none if that would leave less than `lowest`."""
    new = list(periods)
    for time in (start, end):
        place = bisect_right(new, time, key=lambda period: period.start)
        if new[place - 1].start != time:
            new.insert(place, new[place - 1]._replace(start=time))
    first, last = (bisect_right(new, time - 1, key=lambda x: x.start) for time in (start, end))
    for place in range(first, last):
        capacity = new[place].capacity
        if type(capacity) is not int or capacity - load < lowest:
            return []
        new[place] = new[place]._replace(capacity=capacity - load)
    for place in (last, first):
        if place and new[place].capacity == new[place - 1].capacity:
            del new[place]
    return new
