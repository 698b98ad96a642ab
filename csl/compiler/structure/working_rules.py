"""Describes speeds, turns, quotas and receipts in the structure's terms."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from csl.compiler import algebra
from csl.compiler.lowering.quotas import disjoint_layers
from csl.compiler.lowering.timing import Timings
from csl.compiler.structure.graph import Graph, Unsuited
from csl.model.flat import Duration, Resource, Task
from csl.model.program import TRUE
from csl.model.structure import Activity, Flow, Quantity, Structure, TaskMode, TurnLine, Working
from csl.model.working_time import Quota

T = TypeVar("T")
_ANY_WORK = 2**50


class WorkingRules:
    """It adds the teams, quotas and cuts that it refers to to the structure."""

    def __init__(
        self, structure: Structure, graph: Graph, resources: dict[Resource, int], timings: Timings
    ) -> None:
        self._structure, self._graph, self._resources = structure, graph, resources
        self._timings = timings
        self._positions: dict[Hashable, int] = {}
        self._named = {resource.name: number for resource, number in resources.items()}

    def of_task(self, task: Task) -> Working:
        timing, structure = self._timings.of[task], self._structure
        durations = [task.duration or mode.duration for mode in task.modes or ()]
        lines = [
            TurnLine(modes, self._team(use.resources), _whole(use.amount))
            for use, modes in task.turn_lines()
        ]
        cuts = self._position(structure.cuts, id(timing.cuts), timing.cuts)
        old = self._timings.model.old_schedule
        turns = (was.turns or ()) if old and (was := old.tasks.get(task.name)) else ()
        return Working(
            task.pauses_when_short,
            list(map(self._workload, durations or [task.duration])),
            self.quotas(task.quotas),
            lines,
            [cuts if has_stints else None for has_stints in task.stints_by_mode()],
            [(span.start, span.end, picks) for span, picks in timing.stints],
            [(self._named[name], a, b) for name, a, b in turns if name in self._named],
        )

    def quotas(self, quotas: Iterable[Quota]) -> list[int]:
        listed = self._structure.quotas
        first = len(listed)
        for quota in quotas:
            layers = disjoint_layers(quota.periods_until(self._timings.horizon))
            listed += [(_whole(quota.most), layer) for layer in layers]
        return list(range(first, len(listed)))

    def _workload(self, duration: Duration | None) -> tuple[Quantity, Quantity] | None:
        if duration is None or duration.workload is None or duration.workload.is_steady:
            return None
        least, most, _ = duration.workload
        return self._graph.quantity(least), self._graph.quantity(
            _ANY_WORK if most is None else most
        )

    def _team(self, resources: tuple[Resource, ...]) -> int:
        members: Sequence[int] = [self._resources[resource] for resource in resources]
        return self._position(self._structure.teams, resources, members)

    def _position(self, listed: list[T], key: Hashable, item: T) -> int:
        if (position := self._positions.setdefault(key, len(listed))) == len(listed):
            listed.append(item)
        return position


def receipts_in(timings: Timings, graph: Graph) -> list[Activity]:
    """Each is an activity at a fixed time, which takes none."""
    activities = []
    for number, stock in enumerate(timings.model.stocks):
        for time, amount, _ in stock.receipts:
            signed = [(algebra.greatest((0, algebra.times(x, amount))), x > 0) for x in (1, -1)]
            flows = [Flow(number, graph.quantity(x), produces) for x, produces in signed if x != 0]
            modes = [TaskMode(TRUE, 0, 0, (), flows)]
            activities.append(Activity((0, time), (0, time), (0, 0), TRUE, modes))
    return activities


def _whole(term: object) -> int:
    if type(term) is not int:
        raise Unsuited
    return term
