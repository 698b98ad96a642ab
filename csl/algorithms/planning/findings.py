"""What a planner has found so far, which outlasts its time limit."""

from __future__ import annotations

from collections.abc import Callable

from csl.backends.interface import Statistics
from csl.model.planning import PlanningTask


class Findings:
    """No plan costs less than `bound`. `is_settled` means that `plan` is best, or none exists."""

    def __init__(self, task: PlanningTask, announce: Callable[[Findings], None]) -> None:
        self.task, self._announce = task, announce
        self.plan: list[int] | None = None
        self.cost: int | None = None
        self.bound = 0
        self.is_settled = False
        self.statistics: Statistics = {}

    def offer(self, plan: list[int]) -> None:
        cost = sum(self.task.operators[number].cost for number in plan)
        if self.cost is None or cost < self.cost:
            self.plan, self.cost = plan, cost
        self.raise_bound(0)

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)
        self.is_settled |= self.cost is not None and self.cost <= self.bound
        self._announce(self)

    def settle(self) -> None:
        self.is_settled = True
        self.raise_bound(self.cost or 0)
