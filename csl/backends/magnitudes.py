"""Refuses a program whose numbers would overflow a backend, naming what is too large."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter

from csl.model import program as p
from csl.model.diagnostics import Refusal
from csl.model.program import Program
from csl.model.source import Span


def check_magnitudes(program: Program, backend: str, most_value: int, most_sum: int) -> None:
    """Every value must stay within `most_value` of 0, and every sum within `most_sum`."""
    sizes = list(map(max, map(abs, program.lower), program.upper))
    if max(sizes) > most_value:
        variable = next(v for v, size in enumerate(sizes) if size > most_value)
        subject = program.names.get(variable, "a value in this")
        raise _refusal(backend, subject, sizes[variable], most_value, program.spans[variable])
    for constraint in program.constraints:
        if type(constraint) is p.Linear or type(constraint) is p.Unequal:
            reach = 0
            for variable, weight in constraint.terms:
                reach += (weight if weight > 0 else -weight) * (sizes[variable] or 1)
            if reach > most_sum:
                raise _refusal(backend, "a sum in this", reach, most_sum, constraint.span)
        elif type(constraint) not in (p.Clause, p.Indicators):
            reach = max(map(abs, map(itemgetter(1), _views(constraint))), default=0)
            if reach > most_value:
                raise _refusal(backend, "a value in this", reach, most_value, constraint.span)


def largest_magnitude(program: Program) -> int:
    """How far from 0 a variable, a sum or the objective can be."""
    sizes = list(map(max, map(abs, program.lower), program.upper))
    sums = [
        sum(abs(weight) * sizes[variable] for variable, weight in constraint.terms)
        for constraint in program.constraints
        if type(constraint) is p.Linear
    ]
    variable, offset = program.objective or (0, 0)
    return max(*sizes, *sums, sizes[abs(variable)] + abs(offset))


def _views(constraint: p.Constraint) -> Sequence[p.View]:
    if isinstance(constraint, p.Sequencing):
        return [*p.views_of(constraint), (0, max(map(max, constraint.setups)))]
    if isinstance(constraint, p.Succession):
        rows = (*constraint.times, *constraint.costs)
        return [*p.views_of(constraint), (0, max(map(max, rows))), (0, min(map(min, rows)))]
    if isinstance(constraint, p.Accrual):
        times, _, totals, rates = constraint.tariff
        numbers = (*times[-1:], min(totals, default=0), max(totals, default=0), *rates)
        return [*p.views_of(constraint), *((0, number) for number in numbers)]
    if isinstance(constraint, p.Pausing):
        return [*p.views_of(constraint), (0, constraint.breaks[-1][1])]
    if isinstance(constraint, p.Disjunctive):  # a start or a size lies within its end
        return [interval.end for interval in constraint.intervals]
    return p.views_of(constraint)


def _refusal(backend: str, subject: str, size: int, most: int, span: Span) -> Refusal:
    message = f"{subject} can reach {size:,}, past the {backend} backend's limit of {most:,}"
    other = "cpsat" if backend == "native" else "smt"
    fix = f"narrow the ranges, use a coarser unit or fewer decimals, or try --backend {other}"
    return Refusal(message, span, fix)
