"""A schedule with the same order and other times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from csl.compiler.calendars import gaps_between
from csl.model.flat import Task
from csl.model.record import replaced
from csl.model.solution import Changeover, Solution
from csl.solving.uncertainty.openings import Time
from csl.solving.uncertainty.order import Order


def retimed(order: Order, times: Sequence[Time]) -> Solution:
    """It is not verified."""
    network, old = order.network, order.evaluation.solution

    @cache
    def time_of(point: int) -> int:
        if point in network.least_of:
            return min(map(time_of, network.least_of[point]))
        return max(map(time_of, network.greatest_of.get(point, ())), default=int(times[point]))

    worked: defaultdict[Task | None, list[tuple[int, int]]] = defaultdict(list)
    by_start = {x.start: x for x in network.activities}
    for activity in network.activities:
        worked[activity.task].append((time_of(activity.start), time_of(activity.end)))
    tasks = dict(old.tasks)
    for task, points in network.points.items():
        (start, end), pieces = map(time_of, points), None
        if task.has_working_rules() and (start, end) == tuple(network.times[x] for x in points):
            continue
        if task.may_stop():
            spans = [(a, b) for a, b in worked.get(task, [(start, end)]) if a < b]
            end, calendar = spans[-1][1] if spans else start, by_start[points[0]].calendar
            idle = [*gaps_between(spans, end), *(calendar.breaks if calendar else ())]
            pieces = list(gaps_between(idle, end))
        tasks[task.name] = replaced(old.tasks[task.name], start=start, end=end, pieces=pieces)
    changeovers = [
        Changeover(resource.name, gap.after.visits[0].task.name, time_of(work.start), gap.time)
        for resource, gap, work in order.changeovers
        if gap.after
    ]
    return Solution(dict(old.values), tasks, changeovers=changeovers, links=list(network.links))
