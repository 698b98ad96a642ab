"""Counts, and perhaps keeps, the solutions that differ."""

from __future__ import annotations

from collections.abc import Hashable

from csl.model.flat import FlatModel
from csl.model.solution import Result, Solution

_PRINTING_SECONDS = 2e-6  # for one value


class Listing:
    def __init__(self, model: FlatModel, keeps_all: bool) -> None:
        self._keeps_all = keeps_all
        self._values = 1 + len(model.variables) + 4 * len(model.tasks)
        self._seen: set[Hashable] = set()
        self._solutions: list[Solution] = []

    @property
    def count(self) -> int:
        return len(self._seen)

    @property
    def printing_seconds(self) -> float:
        return _PRINTING_SECONDS * len(self._solutions) * self._values

    def add(self, solution: Solution) -> bool:
        """Returns whether it is new."""
        tasks = [
            (
                t.start,
                t.end,
                t.mode,
                *sorted(t.uses.items()),
                *(t.pieces or ()),
                *(t.turns or ()),
                t.work,
            )
            for t in solution.tasks.values()
        ]
        if (identity := (*solution.values.values(), *tasks)) in self._seen:
            return False
        self._seen.add(identity)
        if self._keeps_all or not self._solutions:
            self._solutions.append(solution)
        return True

    def report(self, result: Result, is_complete: bool) -> None:
        result.count, result.complete = self.count, is_complete
        result.solutions = self._solutions if self._keeps_all else None
        if self._solutions:
            result.adopt(self._solutions[0])
        result.status = "feasible" if self.count else "infeasible" if is_complete else "unknown"
