"""Reads a timed plan's objectives and bounds as convex functions of its makespan and its cost.

They must never fall as either rises. Otherwise waiting, or idle steps, could improve a plan.
"""

from __future__ import annotations

from fractions import Fraction
from math import lcm

from csl.model import expressions as ex
from csl.model.diagnostics import ModelError
from csl.model.flat import FlatModel
from csl.model.numbers import Number, simplest
from csl.model.source import Span
from csl.model.timed import Criterion, Piece

Line = tuple[Number, Number, Number]  # as a piece

_MOST_PIECES = 1000
_MOST_VALUE = 2**61
_FIX = "write it as in 'makespan + 2 * plan_cost + 50 * max(0, makespan - 90)'"


def criteria_of(
    model: FlatModel, cost_unit: Number, extremes: tuple[int, int]
) -> tuple[list[Criterion], list[Piece]]:
    """The objectives, and the pieces that must not exceed 0.

    No plan has a greater makespan and cost than the `extremes`.
    """
    assert model.planning is not None
    if model.objectives[2:]:
        message = "a timed plan has at most two objectives"
        raise ModelError(message, model.objectives[2].span, "add this one to another")
    reader = _Reader(model, cost_unit, extremes)
    objectives = [reader.criterion(x.value, x.span) for x in model.objectives]
    bounds = []
    for holds, origin, _ in model.planning.bounds:
        if type(holds) is not ex.Comparison or holds.relation == "==":
            message = "a rule can give the makespan and the plan's cost only an upper limit"
            raise ModelError(message, origin.span, "write it as in 'require plan_cost <= 500'")
        for piece in reader.criterion(holds.difference, origin.span).pieces:
            bounds.append(piece._replace(constant=piece.constant + (holds.relation == "<")))
    return objectives, bounds


class _Reader:
    def __init__(self, model: FlatModel, cost_unit: Number, extremes: tuple[int, int]) -> None:
        assert model.planning is not None
        self.extremes = extremes
        self.known: dict[ex.Expr, Line] = {
            model.makespan: (model.planning.time_unit, 0, 0),
            model.plan_cost: (0, cost_unit, model.planning.initial_cost),
        }

    def criterion(self, term: ex.Term, span: Span) -> Criterion:
        lines = self._lines(term, span)
        if any(min(line[:2]) < 0 for line in lines):
            raise ModelError("this would gain from a longer or a dearer plan", span, _FIX)
        scale = lcm(*[number.denominator for line in lines for number in line])
        pieces = [Piece(*[int(number * scale) for number in line]) for line in lines]
        sizes = Criterion([x._replace(constant=abs(x.constant)) for x in pieces])
        if sizes.at(*self.extremes) > _MOST_VALUE:
            message = "this can grow too large to be counted exactly in its finest unit"
            raise ModelError(message, span, "round the weights, or use two 'minimize' lines")
        return Criterion(pieces, simplest(Fraction(1, scale)))

    def _lines(self, term: ex.Term, span: Span) -> list[Line]:
        if not isinstance(term, ex.Expr):
            return [(0, 0, term)]
        if term in self.known:
            return [self.known[term]]
        if type(term) is ex.Greatest:
            return [line for operand in term.operands for line in self._lines(operand, span)]
        if type(term) is ex.Sum:
            total: list[Line] = [(0, 0, term.constant)]
            for part, weight in term.terms.items():
                own = self._lines(part, span)
                if (weight < 0 and own[1:]) or len(own) * len(total) > _MOST_PIECES:
                    break
                total = [
                    (a + weight * x, b + weight * y, c + weight * z)
                    for a, b, c in total
                    for x, y, z in own
                ]
            else:
                return total
        message = "a timed plan is judged by 'makespan' and 'plan_cost', in sums and 'max'"
        raise ModelError(message, span, _FIX)
