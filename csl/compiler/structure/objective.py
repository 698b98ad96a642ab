"""Splits an objective into a finish, costs on single times, and a residual expression."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.structure.graph import Graph
from csl.compiler.structure.points import Points
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.numbers import Number, simplest
from csl.model.structure import Hinge, Structure


class Line(NamedTuple):
    """`slope * time + constant`. For an absent task, the time reads as `fallback`."""

    point: int
    slope: Number
    constant: Number
    presence: ex.Presence | None = None
    fallback: Number = 0

    def when_absent(self) -> Number:
        return self.slope * self.fallback + self.constant


class ObjectiveSplitter:
    def __init__(self, structure: Structure, points: Points, graph: Graph) -> None:
        self._structure, self._points, self._graph = structure, points, graph
        self._constant: Number = 0
        self._finish_weight: Number = 0
        self._residual: list[tuple[Term, Number]] = []

    def split(self, term: Term, scale: Fraction, constant: Fraction) -> None:
        """Describes the objective `scale * term + constant`."""
        structure = self._structure
        self._constant = simplest(constant)
        self._take(term, simplest(scale), True)
        structure.constant = float(self._constant)
        structure.finish_weight = float(self._finish_weight)
        if isinstance(residual := algebra.weighted_sum(self._residual), Expr):
            structure.residual = self._graph.value(residual)
            return
        structure.constant += float(residual)
        offset = self._constant + residual
        if self._finish_weight == 1 and not structure.hinges and offset.denominator == 1:
            structure.finish_offset = int(offset)

    def _take(self, term: Term, weight: Number, is_alone: bool) -> None:
        if not isinstance(term, Expr):
            self._constant += weight * term
        elif type(term) is ex.Deferred:
            self._take(term.total, weight, is_alone)
        elif type(term) is ex.Sum:
            self._constant += weight * term.constant
            for part, coefficient in term.terms.items():
                self._take(part, simplest(weight * coefficient), is_alone and len(term.terms) == 1)
        elif not (self._as_finish(term, weight, is_alone) or self._as_hinges(term, weight)):
            self._residual.append((term, weight))

    def _as_finish(self, node: Expr, weight: Number, is_alone: bool) -> bool:
        """Takes the makespan, or the greatest of some times, such as the worst lateness."""
        activities, margins, floors = self._structure.activities, {}, list[Number]()
        if weight <= 0 or self._finish_weight:
            return False
        if type(node) is ex.Makespan:
            tasks = self._points.tasks
            margins = {n: 0 for n, task in enumerate(tasks) if task.spans is None}
            floors.append(0)
        elif is_alone:
            for operand in node.operands if type(node) is ex.Greatest else [node]:
                if not isinstance(operand, Expr):
                    floors.append(operand)
                    continue
                line = self._line(operand)
                if line is None or line.slope != 1 or line.presence:
                    return False
                number, is_end = divmod(line.point, 2)
                start, end = activities[number].start, activities[number].end
                if line.constant.denominator != 1 or not (is_end or start[0] == end[0]):
                    return False
                margin = int(line.constant) - (0 if is_end else end[1] - start[1])
                margins[number] = max(margin, margins.get(number, margin))
        if not margins or any(floor.denominator != 1 for floor in floors):
            return False
        # No margin is left negative, so that a finish is never before the end of its tasks.
        least = min(margins.values())
        for number, margin in margins.items():
            activities[number].margin = margin - least
        self._structure.least_finish = max([0, *(int(floor) - least for floor in floors)])
        self._constant += weight * least
        self._finish_weight = weight
        return True

    def _as_hinges(self, node: Expr, weight: Number) -> bool:
        if type(node) is ex.Greatest:
            return self._as_tardiness(node.operands, weight)
        if isinstance(node, ex.Condition):
            return self._as_step(node, weight)
        if (line := self._line(node)) is None:
            return False
        self._structure.hinges.append(Hinge(line.point, 1, 0, float(weight)))
        self._if_absent(line, weight * line.fallback)
        return True

    def _as_tardiness(self, operands: list[Term], weight: Number) -> bool:
        """Takes `max(c, line)`, and `abs(line)`, whose two lines never both exceed 0."""
        floors = [x for x in operands if not isinstance(x, Expr)]
        lines = [self._line(x) for x in operands if isinstance(x, Expr)]
        known = [line for line in lines if line]
        if len(floors) != 1 or len(known) != len(lines) or len(known) > 2:
            return False
        floor, first = floors[0], known[0]
        mirrored = first._replace(slope=-first.slope, constant=-first.constant, presence=None)
        if len(known) == 2 and (floor != 0 or known[1]._replace(presence=None) != mirrored):
            return False
        self._constant += weight * floor
        for line in known:
            at = (floor - line.constant) / line.slope
            direction = 1 if line.slope > 0 else -1
            slope = direction * line.slope * weight
            self._structure.hinges.append(Hinge(line.point, direction, float(at), float(slope)))
            self._if_absent(line, weight * max(0, line.when_absent() - floor))
        return True

    def _as_step(self, node: ex.Condition, weight: Number) -> bool:
        """Takes a comparison of one time with a constant, as in a count of late jobs."""
        comparison = node.operand if type(node) is ex.Not else node
        if type(comparison) is not ex.Comparison or comparison.relation == "==":
            return False
        if (line := self._line(comparison.difference)) is None:
            return False
        # It holds where `sign * line` is negative, or also where that is 0.
        sign = 1 if comparison is node else -1
        is_strict = (comparison.relation == "<") == (sign == 1)
        direction, edge = (-1 if sign * line.slope > 0 else 1), Fraction(-line.constant, line.slope)
        at = edge if is_strict or edge.denominator != 1 else edge - direction
        self._structure.hinges.append(Hinge(line.point, direction, float(at), 0, float(weight)))
        gap = sign * line.when_absent()
        self._if_absent(line, weight * (gap < 0 if is_strict else gap <= 0))
        return True

    def _if_absent(self, line: Line, cost: Number) -> None:
        if line.presence and cost:
            self._residual += [(cost, 1), (line.presence, -cost)]

    def _line(self, node: Expr) -> Line | None:
        slope: Number = 1
        constant: Number = 0
        if type(node) is ex.Sum and len(node.terms) == 1:
            constant, [(node, slope)] = node.constant, node.terms.items()
        if type(node) is ex.Lookup and type(node.index) is ex.Presence:
            fallback, time = node.options.get(0, 0), node.options.get(1)
            if type(time) is ex.TaskValue and time.task is node.index.task:
                point = self._points.of(time)
                if point is not None and not isinstance(fallback, Expr):
                    return Line(point, slope, constant, node.index, fallback)
        if type(node) is ex.TaskValue and node.task.optional:
            return None
        point = self._points.of(node)
        return None if point is None else Line(point, slope, constant)
