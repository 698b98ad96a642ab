"""The least and greatest value that a flat expression can take."""

from __future__ import annotations

from fractions import Fraction
from math import inf

from csl.compiler.algebra import is_integral
from csl.model import expressions as ex
from csl.model.batches import Batched
from csl.model.expressions import Expr, Term
from csl.model.flat import Task
from csl.model.limits import MAX_MAGNITUDE
from csl.model.measures import Bound, Measure, Range
from csl.model.tariff import ENDLESS


class Ranges:
    """Times run from 0 to `latest[task]`, or else to `horizon`."""

    def __init__(self, horizon: Bound = inf, latest: dict[Task, int] | None = None) -> None:
        self.horizon = horizon
        self.latest = latest or {}
        self.known: dict[Expr, Range] = {}
        self.work_known: dict[Task, Range] = {}

    def of(self, term: Term) -> Range:
        if not isinstance(term, Expr):
            return term, term
        if isinstance(term, ex.Condition):
            return 0, 1
        if term not in self.known:
            self.known[term] = self._compute(term)
        return self.known[term]

    def work(self, task: Task) -> Range:
        """The range of a present task's duration."""
        if (own := task.duration) and type(own.least) is int and type(own.most) is int:
            return own.least, own.most
        if task not in self.work_known:
            limit = self.latest.get(task, self.horizon)
            self.work_known[task] = (0, limit)  # stands if the duration mentions itself
            if task.spans is None:
                least = min((self.of(d.least)[0] for d in task.durations()), default=0)
                tops = [limit if d.most is None else self.of(d.most)[1] for d in task.durations()]
                most = max(tops, default=0)
                self.work_known[task] = (max(0, least), max(0, min(most, limit)))
        return self.work_known[task]

    def _compute(self, node: Expr) -> Range:
        match node:
            case ex.IntVariable():
                return (node.domain[0], node.domain[-1]) if node.domain else (0, 0)
            case Batched():
                return node.least, node.most
            case ex.TaskValue(part="mode"):
                return 0, len(node.task.modes or ())
            case ex.TaskValue(part="duration"):
                return self.work(node.task)
            case ex.TaskValue():
                return 0, max(0, self.latest.get(node.task, self.horizon))
            case ex.Held():
                uses = [use for use in node.task.possible_uses() if node.resource in use.resources]
                return 0, sum(max(0, self.of(use.amount)[1]) for use in uses)
            case Measure():
                return node.range(self.horizon, self.work)
            case ex.Makespan():
                return 0, self.horizon
            case ex.Deferred():
                return self.of(node.total)
            case ex.Sum():
                parts = [product_range((c, c), self.of(term)) for term, c in node.terms.items()]
                lows, highs = zip(*parts, strict=True)
                return node.constant + sum(lows), node.constant + sum(highs)
            case ex.Product():
                return product_range(self.of(node.left), self.of(node.right))
            case ex.Greatest():
                lows, highs = zip(*map(self.of, node.operands), strict=True)
                return max(lows), max(highs)
            case ex.Curve():
                first, last = (int(max(-ENDLESS, min(x, ENDLESS))) for x in self.of(node.time))
                least, most = node.tariff.range_between(first, last)
                return least, inf if last == ENDLESS == node.tariff.times[-1] else most
            case ex.Lookup():
                lows, highs = zip(*map(self.of, node.options.values()), strict=True)
                return min(lows), max(highs)
        assert isinstance(node, ex.Division)
        return self._division(node)

    def _division(self, node: ex.Division) -> Range:
        (low, high), (least, most) = self.of(node.dividend), self.of(node.divisor)
        if node.remainder:
            return min(0, least), max(0, most)
        if least <= 0 and not is_integral(node.divisor):
            return -inf, inf
        size = max(-low, high)
        if size != inf and least > 0:
            size = size // Fraction(least)
        return (0 if low >= 0 and least >= 0 else -size - 1), size + 1


def product_range(left: Range, right: Range) -> Range:
    corners = [a * b if a and b else 0 for a in left for b in right]
    low, high = min(corners), max(corners)
    # Repeated squaring would fill the memory with one number.
    return (
        -inf if low < -MAX_MAGNITUDE else min(low, MAX_MAGNITUDE),
        inf if high > MAX_MAGNITUDE else max(high, -MAX_MAGNITUDE),
    )
