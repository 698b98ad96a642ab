"""Brings speeds, turns, quotas and pauses for want of capacity into an order's network.

The runs follow calendars and speeds. Who is free for a turn, and what is left of a quota, depends
on all other tasks, so for those the runs keep to the schedule and say so.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from math import inf

from csl.compiler.calendars import gaps_between, merged
from csl.compiler.placement import breaks_of, held_in, lines_in, pace_of
from csl.model.flat import FlatModel, Task
from csl.model.solution import Solution
from csl.model.tariff import ENDLESS
from csl.model.working_time import FULL_SPEED
from csl.solving.uncertainty.network import ORIGIN, Activity, Basis, Cause, Edge, Network
from csl.solving.uncertainty.openings import ALWAYS, Calendar, Openings, outermost, shared


def add_working_rules(model: FlatModel, solution: Solution, network: Network) -> None:
    """Call this once the activities have their calendars."""
    activities: defaultdict[Task | None, list[Activity]] = defaultdict(list)
    for activity in network.activities:
        activities[activity.task].append(activity)
    visits: defaultdict[str, list[tuple[int, Task]]] = defaultdict(list)
    for task in network.points if model.may_have_working_rules else ():
        at = solution.tasks[task.name]
        if not (task.has_working_rules() or at.work is not None) or at.start == at.end:
            continue
        for activity in activities[task]:
            _add_calendar(task, solution, activity, network)
        turns = [use.span for use in lines_in(task, at) if use.takes_turns]
        quotas = [*task.quotas, *(x for own in held_in(task, at) for x in own.quotas)]
        held = [Cause(f"the turns at {task.name}", span) for span in turns]
        held += [Cause(f"the working time of {task.name}", quota.span) for quota in quotas]
        network.unchecked += held
        for cause in held[:1]:
            network.require(
                Edge(ORIGIN, network.points[task][0], at.start or 0, cause, Basis.TIMING)
            )
        for name, start, _ in at.turns or ():
            visits[name].append((start, task))
    for task in network.points if visits else ():
        for name in visits.keys() & solution.tasks[task.name].uses.keys():
            visits[name].append((solution.tasks[task.name].start or 0, task))
    for name, own in visits.items():
        _keep_sequence(name, (task for _, task in sorted(own, key=lambda x: x[0])), network)
    network.inexact += network.unchecked


def _add_calendar(task: Task, solution: Solution, activity: Activity, network: Network) -> None:
    at, old = solution.tasks[task.name], activity.calendar or Calendar(ALWAYS)
    pace, breaks = pace_of(task, at), merged(breaks_of(task, at))
    working: Openings = [(a, inf if b == ENDLESS else b) for a, b in gaps_between(breaks, ENDLESS)]
    openings = old.openings if task.pauses else shared(old.openings, working)
    if task.pauses_when_short:  # a shortage is then a break, and no end to an opening
        openings = outermost([window[:2] for window in task.windows]) or ALWAYS
    if task.pauses and breaks and breaks[-1][1] == ENDLESS:
        openings = shared(openings, [(0, breaks.pop()[0])])
    cause = Cause(f"the working time of {task.name}", task.durations()[0].span)
    if pace != FULL_SPEED and task.preemptive:
        worked = sum(end - start for start, end in at.pieces or ())
        activity.time_per_work, pace = worked / (at.work or worked), FULL_SPEED
        network.averaged.append(cause)
    if pace != FULL_SPEED or activity.time_per_work != 1 or task.pauses_when_short:
        network.inexact.append(cause)
    stops = merged([*old.breaks, *breaks]) if task.pauses else ()
    activity.calendar, activity.hours = Calendar(openings, stops, pace), activity.hours or cause


def _keep_sequence(name: str, tasks: Iterable[Task], network: Network) -> None:
    """Of two tasks that share a resource, the second waits if it does in the schedule."""
    for first, second in pairwise(tasks):
        end, start = network.points[first][1], network.points[second][0]
        if first is not second and network.times[end] <= network.times[start]:
            cause = Cause(f"the sequence on {name}", first.span)
            network.require(Edge(end, start, 0, cause, Basis.SEQUENCE))
