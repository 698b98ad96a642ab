"""Proves how an expression behaves when a schedule is moved earlier, as `horizon.py` describes.

A proof may ask for more to be kept: a later `settled`, or a step between two tasks.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import ceil, floor, inf

from csl.compiler import algebra
from csl.compiler.horizon.ranges import Ranges, product_range
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, operands_of
from csl.model.flat import Task
from csl.model.measures import Bearing, Bound, Measure
from csl.model.numbers import Number
from csl.model.tariff import ENDLESS

RISES, FALLS = 1, -1
_MOST_CASES = 300_000

# A task that moves as a whole, or else one end of a task, a measure, or the makespan (None).
Point = Task | tuple[Task, str] | Measure | None


class Shifting:
    def __init__(self, tasks: list[Task], latest: dict[Task, int]) -> None:
        self.tasks = tasks
        self.latest = latest
        self.ranges = Ranges(inf, latest)
        self.settled = 0
        self.steps: dict[Point, int] = {}
        self.measured: set[Task] = set()  # whose pieces must not merge
        self._timed: dict[Expr, bool] = {}
        self._proved: dict[tuple[int, Expr], bool] = {}
        self._cases_left = 0

    def loose_steps(self) -> int:
        return sum(step for point, step in self.steps.items() if not isinstance(point, Task))

    def keeps(self, term: Term) -> bool:
        return self.never(RISES, term) and self.never(FALLS, term)

    def never(self, direction: int, term: Term) -> bool:
        """Whether the move cannot change the term in that direction."""
        if type(term) is ex.Precedence:
            return self._keep_precedence(direction, term)
        if not isinstance(term, Expr) or not self._is_timed(term):
            return True
        if direction == RISES and type(term) is ex.TaskValue and term.part != "duration":
            return True
        if (direction, term) not in self._proved:
            prove = self._prove_condition if isinstance(term, ex.Condition) else self._prove_number
            self._proved[direction, term] = prove(direction, term)
        return self._proved[direction, term]

    def _is_timed(self, term: Term) -> bool:
        if not isinstance(term, Expr):
            return False
        if isinstance(term, ex.TaskValue):
            may_shrink = term.part == "duration" and not term.task.keeps_duration()
            return term.part in ("start", "end") or may_shrink
        if isinstance(term, Measure):
            return self._is_changed(term)
        if term not in self._timed:
            is_leaf = isinstance(term, (ex.Makespan, ex.Precedence, ex.NoOverlap, ex.SameOrder))
            self._timed[term] = is_leaf or True in list(map(self._is_timed, operands_of(term)))
        return self._timed[term]

    def _is_changed(self, measure: Measure) -> bool:
        if measure not in self._timed:
            self.settled = max(self.settled, measure.last_date())
            self.measured.update(task for task in measure.tasks() if task.preemptive)
            self._timed[measure] = measure.bearing() != Bearing.KEPT
        return self._timed[measure]

    def _prove_number(self, direction: int, node: Expr) -> bool:
        match node:
            case Measure():
                never_rises = node.bearing() != Bearing.UNKNOWN
                return (direction == RISES and never_rises) or self._pin(node.tasks())
            case ex.TaskValue():
                return direction == RISES or self._pin([node.task])
            case ex.Makespan():
                return direction == RISES or self._pin(self.tasks)
            case ex.Deferred():
                return self.never(direction, node.total)
            case ex.Sum():
                for term, coefficient in _without_lengths(node.terms).items():
                    if not self.never(direction if coefficient.numerator > 0 else -direction, term):
                        return False
                return True
            case ex.Greatest():
                for x in node.operands:
                    if not (
                        (direction == RISES and self._sinks(x, node)) or self.never(direction, x)
                    ):
                        return False
                return True
            case ex.Lookup():
                options = node.options.values()
                return self.keeps(node.index) and all(self.never(direction, x) for x in options)
            case ex.Product() if min(self.ranges.of(x)[0] for x in operands_of(node)) >= 0:
                return self.never(direction, node.left) and self.never(direction, node.right)
            case ex.Curve() if node.tariff.extremes[0] >= 0:
                return self.never(direction, node.time)
            case ex.Division(remainder=False) if self.ranges.of(node.divisor)[0] >= 0:
                return self.keeps(node.divisor) and self.never(direction, node.dividend)
        return all(map(self.keeps, operands_of(node)))

    def _prove_condition(self, direction: int, node: Expr) -> bool:
        match node:
            case ex.Not():
                return self.never(-direction, node.operand)
            case ex.Junction():
                return all(self.never(direction, operand) for operand in node.operands)
            case ex.Comparison(difference=difference, relation=relation):
                signs = (1, -1) if relation == "==" else (-direction,)
                strict = (relation == "<") == (direction == FALLS)
                self._cases_left = _MOST_CASES
                return all(self._keep_below(algebra.times(s, difference), strict) for s in signs)
            case ex.AllDifferent():
                pairs = combinations(node.operands, 2)
                return all(self.never(-direction, algebra.compare(a, "==", b)) for a, b in pairs)
            case ex.Allowed():
                cells = {pair for row in node.rows for pair in zip(node.operands, row, strict=True)}
                return all(self.never(direction, algebra.compare(a, "==", b)) for a, b in cells)
            case ex.NoOverlap():
                return True  # the order of events is kept
            case ex.SameOrder():
                for task in (*node.firsts, *node.seconds):
                    self._ask_step(_point_of(task, "start"), 1)
                return True
        return all(map(self.keeps, operands_of(node)))

    def _pin(self, tasks: Sequence[Task]) -> bool:
        """A task that ends by `settled` does not move."""
        if any(task not in self.latest for task in tasks):
            return False
        self.settled = max([self.settled, *(self.latest[task] for task in tasks)])
        return True

    def _sinks(self, term: Term, greatest: Expr) -> bool:
        """Whether the term, like `due - t.end`, is below the least value of `greatest` for all
        times that may move.
        """
        if not isinstance(term, ex.Sum) or min(term.terms.values(), default=0) > 0:
            return False
        timed = [(t, c) for t, c in term.terms.items() if self._is_timed(t)]
        if len(timed) != 1 or timed[0][1] > 0 or not self._is_time(timed[0][0]):
            return False
        excess = self._untimed_most(term) - self.ranges.of(greatest)[0]
        if excess != inf:
            self.settled = max(self.settled, ceil(Fraction(excess) / -timed[0][1]))
        return excess != inf

    def _is_time(self, term: Term) -> bool:
        """Whether the term either keeps its value or stays at `settled` or later."""
        if isinstance(term, ex.Lookup):
            return self.keeps(term.index) and all(map(self._is_time, term.options.values()))
        if isinstance(term, ex.Greatest):
            return all(map(self._is_time, term.operands))
        return _is_point(term) or not self._is_timed(term)

    def _untimed_most(self, total: ex.Sum) -> Bound:
        untimed = [(t, c) for t, c in total.terms.items() if not self._is_timed(t)]
        return total.constant + sum(product_range((c, c), self.ranges.of(t))[1] for t, c in untimed)

    def _keep_precedence(self, direction: int, node: ex.Precedence) -> bool:
        if direction == FALLS and node.least <= 0 and node.most is None:
            return True  # the order of events is kept, and a negative lag asks for less
        gap = algebra.gap_between(node.first, node.second, node.from_end)
        most = True if node.most is None else algebra.compare(gap, "<=", node.most)
        return self.never(direction, algebra.compare(node.least, "<=", gap)) and self.never(
            direction, most
        )

    def _keep_below(self, term: Term, strict: bool) -> bool:
        """Whether a term that is at most 0 (below 0 if `strict`) stays so."""
        self._cases_left -= 1
        total = term if isinstance(term, ex.Sum) else None
        if total is None and isinstance(term, Expr):
            total = ex.Sum({term: 1}, 0)
        if total is None or self._keep_difference(total, strict):
            return True
        if self._keep_working_difference(total, strict):
            return True
        cases_left = self._cases_left
        if self.never(RISES, total):
            return True
        self._cases_left = cases_left
        composite = next((t for t in total.terms if self._is_timed(t) and not _is_point(t)), None)
        if composite is None or cases_left < 0:
            return False
        coefficient = total.terms[composite]
        rest = algebra.weighted_sum(((total, 1), (composite, -coefficient)))
        cases = self._cases(composite)
        return bool(cases) and all(
            self._keep_below(algebra.weighted_sum(((rest, 1), (case, coefficient))), strict)
            for case in cases
        )

    def _cases(self, node: Expr) -> list[Term]:
        """Terms such that a bound on each, in place of the node, carries over to the node."""
        match node:
            case ex.Greatest():
                return node.operands
            case ex.Deferred():
                return [node.total]
            case ex.TaskValue(task=task):
                return [algebra.minus(ex.TaskValue(task, "end"), ex.TaskValue(task, "start"))]
            case ex.Lookup() if self.keeps(node.index):
                return list(node.options.values())
            case ex.Condition() if self.keeps(node):
                return [0, 1]
        return []

    def _keep_difference(self, total: ex.Sum, strict: bool) -> bool:
        """Handles a bound on one time, or on the difference of two."""
        weights: dict[Point, Number] = {}
        excess = self._untimed_most(total)
        for term, coefficient in total.terms.items():
            if not self._is_timed(term):
                continue
            if not _is_point(term):
                return False
            point: Point = term if isinstance(term, Measure) else None
            if isinstance(term, ex.TaskValue):
                point = _point_of(task := term.task, term.part)
                if point is task and term.part == "end":
                    excess += product_range((coefficient, coefficient), self.ranges.work(task))[1]
            weights[point] = weights.get(point, 0) + coefficient
        earlier = [(point, weight) for point, weight in weights.items() if weight > 0]
        later = [-weight for weight in weights.values() if weight < 0]
        if not later:
            return True
        if excess == inf or len(later) > 1 or [weight for _, weight in earlier] not in ([], later):
            return False
        gap = Fraction(excess) / later[0]
        step = floor(gap) + 1 if strict else ceil(gap)
        if earlier:
            self._ask_step(earlier[0][0], step)
        else:
            self.settled = max(self.settled, step)
        return True

    def _keep_working_difference(self, total: ex.Sum, strict: bool) -> bool:
        """The same in one resource's open time, which is plain time once it has opened for good."""
        timed = {x: weight for x, weight in total.terms.items() if self._is_timed(x)}
        curves = {x: weight for x, weight in timed.items() if type(x) is ex.Curve}
        if len(curves) < len(timed) or len({id(x.tariff) for x in curves}) != 1:
            return False
        tariff = next(iter(curves)).tariff
        if tariff.times[-1] != ENDLESS or tariff.extremes[0] < 0 or tariff.extremes[1] != 1:
            return False
        opened = tariff.times[-2]
        self.settled = max(self.settled, opened)
        closed = opened - tariff.accrued(opened)
        parts: list[tuple[Term, Number]] = [(total, 1)]
        for node, weight in curves.items():
            parts += [(node, -weight), (node.time, weight), (closed, -weight)]
        plain = algebra.weighted_sum(parts)
        return isinstance(plain, ex.Sum) and self._keep_difference(plain, strict)

    def _ask_step(self, point: Point, step: int) -> None:
        self.steps[point] = max(step, self.steps.get(point, 0))


def _point_of(task: Task, part: str) -> Point:
    return task if task.keeps_duration() and not task.may_stop() else (task, part)


def _is_point(term: Term) -> bool:
    if isinstance(term, Measure):
        return term.bearing() == Bearing.TIME
    return isinstance(term, ex.Makespan) or (
        isinstance(term, ex.TaskValue) and term.part in ("start", "end")
    )


def _without_lengths(terms: dict[Expr, Number]) -> dict[Expr, Number]:
    """Merges a task's start and end, since the move keeps the time between them."""
    if len(terms) == 1:
        return terms
    merged: dict[Expr, Number] = {}
    first_seen: dict[object, Expr] = {}
    for term, coefficient in terms.items():
        if isinstance(term, ex.TaskValue) and _is_point(term):
            can_stretch = term.task.preemptive or not term.task.keeps_duration()
            term = first_seen.setdefault((term.task, can_stretch and term.part), term)
        merged[term] = merged[term] + coefficient if term in merged else coefficient
    return {term: coefficient for term, coefficient in merged.items() if coefficient}
