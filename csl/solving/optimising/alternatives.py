"""Good solutions that are unlike each other.

Each next one is as far as it can find from the nearest of those so far (Hebrard et al. 2005).
"""

from __future__ import annotations

from fractions import Fraction
from math import inf
from typing import cast

from csl.compiler import algebra
from csl.compiler.differences import differences_from
from csl.model.expressions import TaskValue, Term
from csl.model.flat import Objective
from csl.model.limits import Deadline
from csl.model.solution import Result, Solution, Stopped
from csl.model.source import Span
from csl.solving.optimising.steering import as_found, costs_of
from csl.solving.optimising.variants import Variants, costs_at_most
from csl.verify.placing import place
from csl.verify.violation import Violations

_STALL = 0.5  # seconds in which a step gets no further away


def add_alternatives(best: Result, variants: Variants) -> None:
    model, options = variants.model, variants.options
    best.choice, best.solutions = "alternatives", variants.solutions
    best.count, best.complete = 0, best.status == "infeasible"
    if not best.solved:
        return
    variants.solutions.append(as_found(best, best.backend))
    wanted, distances = options.alternatives or 1, [_distance(variants, best)]
    while len(variants.solutions) < wanted and variants.deadline.remaining > 0:
        found = _next(variants, distances, variants.deadline.remaining / (wanted - len(distances)))
        if not found.solved:
            best.complete = found.status == "infeasible"
            break
        variants.keep(found)
        distances.append(_distance(variants, found))
    # The first search may not have been the best at it.
    variants.solutions.sort(key=lambda solution: costs_of(model, solution))
    limits = _limits(variants)
    best.solutions = [
        x
        for x in variants.solutions
        if all(a <= b for a, b in zip(costs_of(model, x), limits, strict=False))
    ]
    best.adopt(best.solutions[0])
    best.count, best.warnings = len(best.solutions), best.warnings + variants.warnings
    if len(variants.solutions) < wanted and not best.complete:
        best.stopped = cast(Stopped, variants.deadline.reason or "time")


def _limits(variants: Variants) -> list[Fraction]:
    share = variants.options.within or 0
    costs = min(costs_of(variants.model, solution) for solution in variants.solutions)
    return [cost + share * abs(cost) for cost in costs]


def _distance(variants: Variants, solution: Solution) -> Term:
    return algebra.total(differences_from(variants.model, solution))


def _next(variants: Variants, distances: list[Term], seconds: float) -> Result:
    model, span = variants.model, Span.named("--alternatives")
    rules = [
        costs_at_most(*pair) for pair in zip(model.objectives, _limits(variants), strict=False)
    ]
    nearest, turn = algebra.least(distances), Deadline(seconds)
    differs = [algebra.compare(distance, ">=", 1) for distance in distances]
    aims = [Objective(nearest, True, span)]
    # From a known solution a local search can wander off; from none it may never find one as good.
    result = variants.solve(
        rules, aims, 0.7 * seconds, start=variants.solutions[-1], gap=None, stall=_STALL
    )
    if not (result.solved and place(model, result, Violations()).value(nearest) >= 1):
        rest = inf if variants.deadline.ends == inf else variants.deadline.remaining
        result = variants.solve(rules + differs, aims, rest, symmetry="off", gap=None, stall=_STALL)
    if not (result.solved and model.tasks):
        return result
    # Idle time would otherwise lie anywhere, and hide which tasks wait for which.
    reached = place(model, result, Violations()).value(nearest)
    ends = [algebra.conditional(algebra.presence(x), TaskValue(x, "end"), 0) for x in model.tasks]
    rules += [algebra.compare(distance, ">=", reached) for distance in distances]
    aims = [Objective(algebra.total(ends), False, span)]
    tidy = variants.solve(rules, aims, turn.remaining, start=result, gap=None, stall=_STALL / 5)
    return tidy if tidy.solved else result
