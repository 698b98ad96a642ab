"""What a model's precedences, lags and windows say on their own, before any choice is made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import ceil, floor, inf
from typing import NamedTuple

from csl.compiler.cycles import components
from csl.compiler.horizon.deadlines import stated_deadline
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.mentions import conjuncts
from csl.model import expressions as ex
from csl.model.flat import FlatModel, Task
from csl.model.limits import Deadline
from csl.solving.uncertainty.earliest import earliest
from csl.solving.uncertainty.network import (
    LAST,
    ORIGIN,
    ZERO,
    Activity,
    Conflict,
    Edge,
    Moment,
    Network,
    as_planned,
)
from csl.solving.uncertainty.openings import Calendar, Time, outermost


class Lag(NamedTuple):
    """`second` is at least `gap` after `first`, if their tasks are present."""

    first: Moment
    second: Moment
    gap: int


Windows = dict[str, tuple[int, int | None] | None]


def stated_lags(model: FlatModel) -> Iterator[Lag]:
    if model.horizon is not None:
        yield Lag(LAST, ZERO, -model.horizon)
    for task in model.tasks:
        start, end = Moment(task, "start"), Moment(task, "end")
        yield Lag(ZERO, start, max(task.release, min((x.start for x in task.windows), default=0)))
        yield Lag(end, LAST, 0)
        if (deadline := stated_deadline(task)) is not None:
            yield Lag(end, ZERO, -deadline)
        for part in task.spans or ():
            yield from (Lag(start, Moment(part, "start"), 0), Lag(Moment(part, "end"), end, 0))
    for rule in model.rules:
        for node in conjuncts(rule.holds):
            if type(node) is ex.Precedence:
                first = Moment(node.first, "end" if node.from_end else "start")
                yield Lag(first, second := Moment(node.second, "start"), node.least)
                yield from () if node.most is None else (Lag(second, first, -node.most),)
            elif type(node) is ex.Comparison:
                yield from _differences(node)


def _differences(node: ex.Comparison) -> Iterator[Lag]:
    sides, terms = dict[object, Moment](), node.difference.terms
    for term, weight in terms.items():
        if type(term) is ex.Makespan:
            sides[weight] = LAST
        elif (
            type(term) is ex.TaskValue and term.part in ("start", "end") and not term.task.optional
        ):
            sides[weight] = Moment(term.task, term.part)
    if len(sides) == len(terms) and sides.keys() <= {1, -1}:
        early, late, gap = sides.get(1, ZERO), sides.get(-1, ZERO), node.difference.constant
        yield Lag(early, late, floor(gap) + 1 if node.relation == "<" else ceil(gap))
        yield from (Lag(late, early, ceil(-gap)),) if node.relation == "==" else ()


def duration_lags(model: FlatModel) -> Iterator[Lag]:
    ranges = Ranges()
    for task in model.tasks:
        start, end = Moment(task, "start"), Moment(task, "end")
        least, most = (0, inf) if task.spans is not None else ranges.work(task)
        yield Lag(start, end, ceil(max(0, least)))
        yield from () if most == inf or task.may_stop() else (Lag(end, start, -floor(most)),)


class Distances:
    """Longest paths over lags. An optional task is bound by others, but binds none."""

    def __init__(self, lags: Iterable[Lag]) -> None:
        self.network, self.places = Network(), {ZERO: ORIGIN}
        before: dict[int, list[int]] = {}
        for lag in lags:
            if edge := self.add(lag):
                before.setdefault(edge.second, []).extend([edge.first] * (edge.first != ORIGIN))
        found = components(range(1, len(self.places)), lambda x: before.get(x, ()))
        for rank, point in enumerate(x for component in found for x in component):
            self.network.times[point] = rank

    def add(self, lag: Lag) -> Edge | None:
        for moment in lag[:2]:
            if moment not in self.places:
                self.places[moment] = self.network.point(0, *moment)
        if (task := lag.first.task) and task.optional and task is not lag.second.task:
            return None
        self.network.edges.append(Edge(self.places[lag.first], self.places[lag.second], lag.gap))
        return self.network.edges[-1]

    def after(self, source: Moment, deadline: Deadline) -> Callable[[Moment], Time] | None:
        """How long after the source each moment is at least. None if the lags contradict."""
        floors: list[Time] = [-inf] * len(self.places)
        floors[self.places[source]] = 0
        times = earliest(self.network, as_planned, as_planned, deadline, floors)
        return None if isinstance(times, Conflict) else lambda x: times[self.places[x]]


def start_windows(model: FlatModel, deadline: Deadline) -> Windows | None:
    """Each task's earliest and latest start in the minimal network (Dechter, Meiri, Pearl 1991).

    It is None for an optional task with no room, and altogether if the lags contradict.
    """
    lags = [*stated_lags(model), *duration_lags(model)]
    forward, backward = Distances(lags), Distances(Lag(b, a, gap) for a, b, gap in lags)
    ranges = Ranges()
    for task in model.tasks:
        if len(task.windows) > 1 and not (task.optional or task.may_stop() or task.spans):
            least, most = ranges.work(task)
            if least == most:
                _add_windows(forward, task, int(least), 1)
                _add_windows(backward, task, int(least), -1)
    if not ((early := forward.after(ZERO, deadline)) and (late := backward.after(ZERO, deadline))):
        return None

    def first_start(task: Task) -> Time:
        return max(early(Moment(task, "start")), min(map(first_start, task.spans or ()), default=0))

    windows: Windows = {}
    for task in model.tasks:
        first, last = first_start(task), -late(Moment(task, "start"))
        windows[task.name] = (
            (int(first), None if last == inf else int(last)) if first <= last else None
        )
    return windows


def _add_windows(distances: Distances, task: Task, length: int, sign: int) -> None:
    """Backwards, time is mirrored, and a task runs from its end to its start."""
    start, end = [distances.places[Moment(task, part)] for part in ("start", "end")][::sign]
    calendar = Calendar(
        outermost([(x.start, x.end) if sign > 0 else (-x.end, -x.start) for x in task.windows])
    )
    activity = Activity(task.name, start, end, length, length, length, calendar=calendar)
    distances.network.activities.append(activity)
