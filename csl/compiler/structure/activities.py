"""Describes tasks and resources in the structure's terms."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from csl.compiler.lowering.timing import Timing
from csl.compiler.structure.graph import Graph, Unsuited
from csl.model.flat import Change, Mode, Resource, Stock, Task, Use
from csl.model.program import FALSE, Lit, View
from csl.model.structure import Activity, Capacity, Demand, Flow, TaskMode

_ONLY_MODE = [Mode("")]


class Activities:
    def __init__(
        self, graph: Graph, resources: dict[Resource, int], stocks: dict[Stock, int], horizon: int
    ) -> None:
        self._quantity, self._resources, self._stocks = graph.quantity, resources, stocks
        self._horizon = max(0, horizon)

    def activity(self, task: Task, timing: Timing) -> Activity:
        quantity, modes = self._quantity, []
        if timing.present != FALSE:
            holds = iter(timing.holds)
            demands, flows = self._demands(task.uses, holds), self._flows(task.changes)
            chosen = timing.modes or [timing.present]
            for mode, literal in zip(task.modes or _ONLY_MODE, chosen, strict=True):
                least, most, _ = task.duration or mode.duration or (0, self._horizon, None)
                own = (self._demands(mode.uses, holds), self._flows(mode.changes))
                lengths = (quantity(least), min(quantity(most), self._horizon))
                modes.append(TaskMode(literal, *lengths, demands + own[0], flows + own[1]))
        activity = Activity(timing.start, timing.end, timing.work, timing.present, modes)
        activity.pauses, activity.is_derived = task.pauses, task.spans is not None
        activity.is_preemptive = task.preemptive
        if task.family is not None:
            activity.family = quantity(task.family)
        if len(task.windows) > 1:
            activity.windows = sorted(window[:2] for window in task.windows)
        return activity

    def _demands(
        self, uses: tuple[Use, ...], holds: Iterator[tuple[Resource, View, Lit]]
    ) -> list[Demand]:
        """`holds` gives the lowering's literals, in the order of the lines."""
        numbers, demands = self._resources, []
        for resources, amount, _ in uses:
            options = [(numbers[x], picked) for x, _, picked in islice(holds, len(resources))]
            demands.append(Demand(self._quantity(amount), options))
        return demands

    def _flows(self, changes: tuple[Change, ...]) -> list[Flow]:
        return [Flow(self._stocks[x.stock], self._quantity(x.amount), x.produces) for x in changes]

    def capacity(self, resource: Resource) -> Capacity:
        if resource.parts is not None:
            raise Unsuited
        periods = [(x.start, self._quantity(x.capacity)) for x in resource.periods]
        setups = resource.setups or {}
        if not any(setups.values()):
            return Capacity(periods)
        families = sorted({family for family, _ in setups})
        return Capacity(periods, [[setups[f, g] for g in families] for f in families], families)
