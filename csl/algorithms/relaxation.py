"""The linear programme behind probing: one HiGHS model, solved again from its last basis."""

from __future__ import annotations

from math import inf

import highspy
import numpy

from csl.algorithms.duality import Row, proved_bound
from csl.model import program as p
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline, OutOfTime
from csl.model.program import TRUE, Program, View

_LARGEST = 10**9  # past this, floating point could blur whole numbers
_Status = highspy.HighsModelStatus


class Relaxation:
    """It has the sums that always hold, and a conditional sum while its condition does.

    For times, lags and distances from old times the matrix is totally unimodular, so every vertex
    is whole. Resources are no part of it. HiGHS works in floating point, so it only guides: a node
    is closed once its multipliers prove that in whole numbers.
    """

    def __init__(self, program: Program, objective: View, deadline: Deadline) -> None:
        self.objective, self.deadline = objective, deadline
        self.solves = 0
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            self.highs.setOptionValue(option, value)
        for low, high, span in zip(program.lower, program.upper, program.spans, strict=True):
            if max(-low, high) > _LARGEST:
                raise Refusal(f"probing takes values up to {_LARGEST:,}", span, "narrow this")
        self.columns = numpy.arange(len(program.lower), dtype=numpy.int32)
        self.highs.addVars(
            len(self.columns), numpy.array(program.lower, float), numpy.array(program.upper, float)
        )
        self.highs.changeColCost(abs(objective[0]), 1 if objective[0] >= 0 else -1)
        self.rows: list[Row] = []
        self.conditional: list[tuple[int, p.Linear]] = []
        self.active: set[int] = set()
        self.orders: dict[tuple[View, View], int] = {}
        for c in program.constraints:
            if type(c) is p.Linear and all(abs(weight) <= _LARGEST for _, weight in c.terms):
                self.conditional += [(len(self.rows), c)] * (c.when != TRUE)
                self._add_row(c.terms, *(_limits(c) if c.when == TRUE else (-inf, inf)))
            elif type(c) is p.Maximum:
                for operand in c.operands:
                    self.order(operand, c.target, 0, inf)

    def order(self, earlier: View, later: View, least: float, most: float) -> None:
        """Sets the range of `later - earlier`."""
        shift = earlier[1] - later[1]
        if (earlier, later) not in self.orders:
            self.orders[earlier, later] = len(self.rows)
            weights: dict[int, int] = {}
            for variable, sign in ((later[0], 1), (earlier[0], -1)):
                weights[abs(variable)] = weights.get(abs(variable), 0) + (
                    sign if variable > 0 else -sign
                )
            self._add_row(tuple(weights.items()), -inf, inf)
        self._limit_row(self.orders[earlier, later], least + shift, most + shift)

    def probe(self, lower: list[int], upper: list[int], limit: float) -> list[float] | None:
        """The best values known, or None if it is proved that none cost at most `limit`."""
        highs, count = self.highs, len(self.columns)
        for row, c in self.conditional:
            holds = lower[c.when] == 1 if c.when > 0 else upper[-c.when] == 0
            if holds != (row in self.active):
                self.active ^= {row}
                self._limit_row(row, *(_limits(c) if holds else (-inf, inf)))
        highs.changeColsBounds(
            count,
            self.columns,
            numpy.array(lower[:count], float),
            numpy.array(upper[:count], float),
        )
        self.solves += 1
        if self.deadline.ends != inf:
            highs.setOptionValue("time_limit", highs.getRunTime() + max(0, self.deadline.remaining))
        highs.run()
        status = highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise OutOfTime
        if status != _Status.kOptimal:
            _, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
            is_empty = has_ray and proved_bound((0, 0), self.rows, list(ray), lower, upper) > 0
            return None if is_empty else list(map(float, lower[:count]))
        solution = highs.getSolution()
        if (
            highs.getObjectiveValue() + self.objective[1] > limit
            and proved_bound(self.objective, self.rows, solution.row_dual, lower, upper) > limit
        ):
            return None
        return list(solution.col_value)

    def _limit_row(self, row: int, least: float, most: float) -> None:
        self.rows[row] = Row(self.rows[row].terms, least, most)
        self.highs.changeRowBounds(row, least, most)

    def _add_row(self, terms: p.Terms, least: float, most: float) -> None:
        variables = numpy.array([variable for variable, _ in terms], numpy.int32)
        self.highs.addRow(
            least, most, len(terms), variables, numpy.array([w for _, w in terms], float)
        )
        self.rows.append(Row(terms, least, most))


def _limits(c: p.Linear) -> tuple[float, float]:
    return -inf if c.least is None else c.least, inf if c.most is None else c.most
