"""The value of a flat expression in each run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy
from numpy.typing import NDArray

from csl.compiler import algebra
from csl.model import expressions as ex
from csl.model import measures as m
from csl.model.expressions import Expr, Term
from csl.model.flat import Task
from csl.solving.uncertainty.reading import Reader, Unreadable

Times = NDArray[numpy.float64]  # with a value for each run

TOLERANCE = 1e-6  # of a time unit; sums of the same lengths differ by their rounding


class Sampled:
    """Evaluates terms, given the `times` of the points and the `work` that tasks have taken.

    A value is an array, or one number for all runs. Truths count as 0 and 1.
    """

    def __init__(self, reader: Reader, times: Sequence[Times], work: Mapping[Task, Times]) -> None:
        self.reader, self.times, self.work, self.known = reader, times, work, dict[Expr, Any]()

    def value(self, term: Term) -> Any:
        if not (isinstance(term, Expr) and self.reader.is_timed(term)):
            return float(self.reader.value(term))
        if term not in self.known:
            is_truth = isinstance(term, ex.Condition)
            self.known[term] = self._truth(term) * 1.0 if is_truth else self._number(term)
        return self.known[term]

    def _span(self, task: Task) -> tuple[Times, Times]:
        if task.may_stop():
            raise Unreadable
        start, end = self.reader.points[task]
        return self.times[start], self.times[end]

    def _number(self, node: Expr) -> Any:
        value, points, times = self.value, self.reader.points, self.times
        match node:
            case ex.TaskValue(part="duration", task=task):
                is_drawn = task in self.work and task not in self.reader.stretching
                return (
                    self.work[task] if is_drawn else times[points[task][1]] - times[points[task][0]]
                )
            case ex.TaskValue():
                return times[points[node.task][node.part == "end"]]
            case ex.Makespan():
                return times[self.reader.network.makespan]
            case ex.Sum():
                return sum(float(c) * value(x) for x, c in node.terms.items()) + float(
                    node.constant
                )
            case ex.Greatest():
                return reduce(numpy.maximum, map(value, node.operands))
            case ex.Product():
                return value(node.left) * value(node.right)
            case ex.Division():
                divisor = numpy.where(value(node.divisor) == 0, 1, value(node.divisor))
                quotient = numpy.floor(value(node.dividend) / divisor + TOLERANCE)
                return value(node.dividend) - quotient * divisor if node.remainder else quotient
            case ex.Lookup():
                index = numpy.floor(value(node.index) + TOLERANCE)
                options = [value(x) for x in node.options.values()]
                return numpy.select([index == x for x in node.options], options, options[0])
            case ex.Deferred():
                return value(node.total)
            case m.Neighbour():
                return value(self.reader.neighbour(node))
            case ex.Curve(tariff=tariff):
                steps = numpy.maximum(0, numpy.searchsorted(tariff.times, value(node.time)) - 1)
                since = numpy.maximum(0, value(node.time) - numpy.take(tariff.times, steps))
                return (
                    numpy.take(tariff.totals, steps) + numpy.take([*tariff.rates, 0], steps) * since
                )
            case m.WorkDone(task=task):
                return self.work[task] if task in self.work else float(self.reader.value(node))
            case m.Accrued(tariff=tariff) if type(node) is m.Accrued:
                first, last = (
                    numpy.interp(x, tariff.times, tariff.totals) for x in self._span(node.task)
                )
                return last - first
            case m.Together() if node.task in points and node.other in points:
                (a, b), (c, d) = self._span(node.task), self._span(node.other)
                return numpy.maximum(0, numpy.minimum(b, d) - numpy.maximum(a, c))
        raise Unreadable

    def _truth(self, node: Expr) -> Any:
        value = self.value
        match node:
            case ex.Comparison(relation="=="):
                return abs(value(node.difference)) <= TOLERANCE
            case ex.Comparison():
                return value(node.difference) <= (
                    TOLERANCE if node.relation == "<=" else -TOLERANCE
                )
            case ex.Not():
                return 1 - value(node.operand)
            case ex.Junction():
                return reduce(
                    numpy.minimum if node.every else numpy.maximum, map(value, node.operands)
                )
            case ex.Equivalence():
                return value(node.left) == value(node.right)
            case ex.Precedence(first=a, second=b):
                return value(algebra.lag_holds(a, b, node.from_end, node.least, node.most))
            case ex.NoOverlap() | ex.SameOrder() if self.reader.value(node):
                return 1  # its sequences are kept
        raise Unreadable
