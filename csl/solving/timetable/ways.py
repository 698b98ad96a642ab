"""How a task is done: what it holds, how much work it has, and where that falls from a start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from csl.compiler import speeds
from csl.model.expressions import Term
from csl.model.flat import Resource, Task, Use
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import ScheduledTask
from csl.model.working_time import FULL_SPEED, Pace
from csl.solving.timetable.reading import mode_position, pieces_of

Need = tuple[tuple[Resource, ...], Number]  # so much of any one of them
Turn = tuple[str, int, int]


class Way(NamedTuple):
    """How a task is done: `at` has its mode and resources, and the rest follows from those."""

    task: Task
    at: ScheduledTask
    held: dict[Resource, Number]
    teams: list[Use]
    work: int
    family: int
    needs: tuple[Need, ...]
    pace: Pace

    def within(self, start: int, spans: list[tuple[int, int]]) -> ScheduledTask:
        """The task working in those spans, with no turns yet."""
        at, pieces = self.at, spans if self.task.may_stop() else None
        end, turns = spans[-1][1] if spans else start, list[Turn]() if self.teams else None
        return ScheduledTask(True, start, end, at.mode, at.uses, pieces, turns, at.work)


def way_at(task: Task, at: ScheduledTask, value: Callable[[Term], Number]) -> Way:
    """Amounts follow the model. A line takes what `at` names, or else its first resources."""
    position = mode_position(task, at.mode)
    mode = task.modes[position or 0] if task.modes else None
    uses = task.uses + mode.uses if mode else task.uses
    held: dict[Resource, Number] = {}
    for resources, term, _, number, takes_turns in sorted(uses, key=lambda x: len(x[0]) > 1):
        if not takes_turns and (amount := value(term)) > 0:
            if len(resources) > 1:
                resources = tuple(sorted(resources, key=lambda x: _is_spent(x, held, at)))
            for resource in resources[: 1 if number is None else int(value(number))]:
                held[resource] = held.get(resource, 0) + amount
    teams = [use for use in uses if use.takes_turns]
    if sum(len(use.resources) > 1 for use in uses) > 1:
        held = _as_stated(held, uses, at)
    needs: list[Need] = [((x,), amount) for x, amount in held.items()]
    needs += [(use.resources, value(use.amount)) for use in teams]
    needs = [(own, amount if task.pauses_when_short else 0) for own, amount in needs]
    work = at.work or sum([b - a for a, b in pieces_of(at)])
    is_paced = False
    if duration := task.duration or (mode and mode.duration):
        least, most, *_ = duration.workload or duration
        work = int(max(value(least), work if most is None else min(work, value(most))))
        is_paced = duration.workload is not None
    stated = {x.name: x.stated(amount) for x, amount in held.items() if not x.is_calendar}
    at = replaced(at, mode=mode and mode.label, uses=stated, work=work if is_paced else None)
    pace = reduce(speeds.product, [x.speed.pace for x in held if x.speed], FULL_SPEED)
    return Way(task, at, held, teams, work, int(value(task.family)), tuple(needs), pace)


def _is_spent(resource: Resource, held: dict[Resource, Number], at: ScheduledTask) -> bool:
    return held.get(resource, 0) >= resource.in_units(at.uses.get(resource.name, 0))


def _as_stated(
    held: dict[Resource, Number], uses: Sequence[Use], at: ScheduledTask
) -> dict[Resource, Number]:
    """Where several lines choose, the first resources that fit each may not be the ones meant."""
    named = {
        x: x.in_units(at.uses[x.name]) for use in uses for x in use.resources if x.name in at.uses
    }
    named |= {resource: amount for resource, amount in held.items() if resource.is_calendar}
    return named if sum(named.values()) == sum(held.values()) else held
