"""What a planner has found so far, which outlasts its time limit."""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock

from csl.backends.interface import Statistics
from csl.model.planning import PlanningTask
from csl.model.timed import Score, TimedStep, TimedTask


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


class TimedFindings:
    """No plan has a first objective below `bound`. Any thread may offer a plan."""

    def __init__(self, timed: TimedTask, announce: Callable[[TimedFindings], None]) -> None:
        self.timed, self._announce = timed, announce
        self.best: tuple[Score, list[TimedStep]] | None = None
        self.bound = timed.score_at(0, 0)[0]
        self.is_settled = False
        self.statistics: Statistics = {}
        self._lock = Lock()

    @property
    def score(self) -> Score | None:
        return self.best[0] if self.best else None

    def offer(self, steps: list[TimedStep]) -> bool:
        """Whether it is the best so far."""
        score = self.timed.score_of(steps)
        with self._lock:
            if is_better := self.best is None or score < self.best[0]:
                self.best = score, steps
        return is_better

    def raise_bound(self, bound: int) -> None:
        """Only for the caller's own thread, since it announces what there is."""
        self.bound = max(self.bound, bound)
        self.is_settled |= self.score == (self.bound,) or (
            self.best is not None and not self.best[1]
        )
        self._announce(self)

    def settle(self) -> None:
        self.is_settled = True
        self.raise_bound(self.best[0][0] if self.best else self.bound)
