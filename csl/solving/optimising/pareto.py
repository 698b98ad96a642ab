"""One solution for each best trade-off between the objectives.

Each step asks for the lexicographically best solution that none so far is as good as (Sylva and
Crema 2004). When there is none, every solution is covered by one in the list, however well each
step was solved.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import cast

from csl.compiler import algebra
from csl.model.diagnostics import ModelError
from csl.model.expressions import Truth
from csl.model.solution import Result, Solution, Stopped
from csl.solving.optimising.steering import costs_of
from csl.solving.optimising.variants import Variants, costs_at_most

Costs = tuple[Fraction, ...]

_STEPS_AHEAD = 8  # a step gets this part of the time that is left
_FIRST_SHARE = 0.7  # of a step, for its first objective


def find_trade_offs(variants: Variants) -> Result:
    if not variants.model.objectives:
        raise ModelError("this model has no objectives to trade", None, "leave out --pareto")
    return _Front(variants).explore()


class _Front:
    def __init__(self, variants: Variants) -> None:
        self.variants, self.goals = variants, variants.model.objectives
        self.points: dict[Costs, Solution] = {}
        self.first: Result | None = None
        self.halved: set[tuple[Costs, Costs]] = set()

    def explore(self) -> Result:
        deadline, order = self.variants.deadline, list(range(len(self.goals)))
        # If time may run out, the ends come first and then the widest gaps, so that it is spread.
        is_hurried = deadline.ends < inf
        for first in order if is_hurried else ():
            self._step([first, *order[:first], *order[first + 1 :]], [], self._slice())
        is_complete, patience = False, 1
        while not is_complete and deadline.remaining > 0:
            if is_hurried and (middle := self._middle_of_widest_gap()):
                self._step(order, middle, self._slice())
                continue
            result = self._step(order, [], patience * self._slice())
            is_complete, patience = (
                result.status == "infeasible",
                1 if result.solved else 2 * patience,
            )
            if result.stopped in ("crashed", "memory") and not result.solved:
                deadline.end(result.stopped or "")
        return self._result(is_complete)

    def _slice(self) -> float:
        return max(0.5, self.variants.deadline.remaining / _STEPS_AHEAD)

    def _step(self, order: list[int], limits: list[Truth], seconds: float) -> Result:
        variants, goals = self.variants, self.goals
        rules = limits + [
            algebra.any_of(
                costs_at_most(goal, cost, "<") for goal, cost in zip(goals, costs, strict=True)
            )
            for costs in self.points
        ]
        near = variants.options.start if self.first is None else None
        result = variants.solve(
            rules, [goals[n] for n in order], _FIRST_SHARE * seconds, start=near
        )
        self.first = self.first or result
        if not result.solved:
            return result
        if result.status != "optimal" and len(order) > 1:
            rules.append(costs_at_most(goals[order[0]], costs_of(variants.model, result)[order[0]]))
            rest = [goals[n] for n in order[1:]]
            better = variants.solve(rules, rest, (1 - _FIRST_SHARE) * seconds, start=result)
            result = better if better.solved else result
        variants.keep(result)
        costs = tuple(costs_of(variants.model, result))
        kept = {
            x: y
            for x, y in self.points.items()
            if any(a < b for a, b in zip(x, costs, strict=True))
        }
        self.points = kept | {costs: variants.solutions[-1]}
        return result

    def _middle_of_widest_gap(self) -> list[Truth]:
        ranges = [max(axis) - min(axis) or 1 for axis in zip(*self.points, strict=True)]
        gaps = [pair for pair in pairwise(sorted(self.points)) if pair not in self.halved]
        if not gaps:
            return []
        a, b = max(
            gaps,
            key=lambda pair: sum(
                abs(x - y) / size for x, y, size in zip(*pair, ranges, strict=True)
            ),
        )
        self.halved.add((a, b))
        return [
            costs_at_most(self.goals[n], (a[n] + b[n]) / 2) for n in range(1, len(a)) if b[n] < a[n]
        ]

    def _result(self, is_complete: bool) -> Result:
        variants, first = self.variants, self.first or Result(backend=self.variants.options.backend)
        result = Result(
            backend=first.backend, bound=first.bound, stats=first.stats, choice="trade-offs"
        )
        result.solutions = [self.points[costs] for costs in sorted(self.points)]
        result.count, result.complete, result.warnings = (
            len(self.points),
            is_complete,
            variants.warnings,
        )
        result.stopped = (
            "proved" if is_complete else cast(Stopped, variants.deadline.reason or "time")
        )
        if result.solutions:
            result.adopt(result.solutions[0])
            result.status = "optimal" if is_complete or first.status == "optimal" else "feasible"
            result.bound = result.objective if result.status == "optimal" else first.bound
        elif is_complete:
            result.status, result.bound = "infeasible", None
        return result
