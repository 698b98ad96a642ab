"""Stands between a search and its observer: applies the stop rules, and passes solutions on."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction

from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import Number, reported
from csl.model.record import fields_of
from csl.model.solution import Result, Solution
from csl.solving.guards import polling
from csl.solving.observer import Observer, Relay
from csl.solving.options import Options


def costs_of(model: FlatModel, solution: Solution) -> list[Fraction]:
    """The objectives, each turned so that less is better."""
    signs = [-1 if objective.maximize else 1 for objective in model.objectives] or [1]
    return [sign * Fraction(x) for sign, x in zip(signs, solution.objectives, strict=False)]


def as_found(solution: Solution, backend: str) -> Result:
    return Result(
        **{name: getattr(solution, name) for name in fields_of(Solution())},
        status="feasible",
        backend=backend,
    )


class Steering(Relay):
    """`deadline` is the search's own, which a rule ends. `began` is when the whole solve did."""

    def __init__(
        self,
        model: FlatModel,
        options: Options,
        deadline: Deadline,
        observer: Observer,
        began: float,
    ) -> None:
        super().__init__(observer)
        self.model, self.options, self.deadline, self._began = model, options, deadline, began
        self._latest: tuple[int, Number] | None = None
        self._improved_at: float | None = None
        self._passed_on: list[Fraction] | None = None
        self._bound: Number | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        def look() -> None:
            since = self._improved_at
            if since is not None and time.monotonic() - since >= (self.options.stall or 0):
                self.deadline.end("stall")

        with nullcontext() if self.options.stall is None else polling(look):
            yield

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        super().progress(level, best, bound, finder)
        self._bound = bound if level == 0 else self._bound
        if best is None:
            return
        if (level, best) != self._latest:
            self._latest, self._improved_at = (level, best), time.monotonic()
        # At no gap at all it is proved, and the next objective has its turn.
        room = (self.options.gap or 0) * abs(Fraction(best))
        if bound is not None and 0 < abs(Fraction(best - bound)) <= room:
            self.deadline.end("gap")

    def counted(self, solutions: int) -> None:
        super().counted(solutions)
        if solutions and (0, solutions) != self._latest:
            self._latest, self._improved_at = (0, solutions), time.monotonic()

    def found(self, result: Result) -> None:
        costs = costs_of(self.model, result)
        if self.options.enumerates or self._passed_on is None or costs < self._passed_on:
            self._passed_on = costs
            result.bound = None if self._bound is None else reported(self._bound)
            self.pass_on(result)

    def pass_on(self, result: Result) -> None:
        glossary = self.model.glossary
        result.cost_units, result.objective_units = glossary.costs, glossary.objectives
        result.stats = {"seconds": round(time.monotonic() - self._began, 4)}
        if self.wants_solutions:
            self.observer.found(result)
