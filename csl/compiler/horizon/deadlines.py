"""Finds, for each task that the model itself bounds, a time by which it must end."""

from __future__ import annotations

from fractions import Fraction
from math import floor, inf

from csl.compiler.horizon.ranges import Ranges, product_range
from csl.model import expressions as ex
from csl.model.expressions import Term
from csl.model.flat import FlatModel, Task
from csl.model.measures import Bound

_MOST_ROUNDS = 50


def stated_deadline(task: Task) -> int | None:
    if not task.windows:
        return task.deadline
    closes = max(window.end for window in task.windows)
    return closes if task.deadline is None else min(closes, task.deadline)


def implied_deadlines(model: FlatModel) -> dict[Task, int]:
    """Follows the rules that hold unconditionally. A task that is left out may be unbounded."""
    finder = _Finder(model)
    for round_number in range(_MOST_ROUNDS):
        finder.ranges = Ranges(inf, finder.latest)
        known = len(finder.latest)
        # Alternating the direction carries a bound along a chain in one round.
        for rule in model.rules[:: 1 if round_number % 2 else -1]:
            finder.follow(rule.holds)
        finder.follow_spans()
        if len(finder.latest) == len(model.tasks) or (len(finder.latest) == known and round_number):
            break
    return finder.latest


class _Finder:
    def __init__(self, model: FlatModel) -> None:
        self.tasks = model.tasks
        self.latest = {t: end for t in model.tasks if (end := stated_deadline(t)) is not None}
        self.ranges = Ranges()
        self.capped: dict[ex.Expr, Bound] = {}

    def follow(self, truth: ex.Truth) -> None:
        match truth:
            case ex.Junction(every=True):
                for operand in truth.operands:
                    self.follow(operand)
            case ex.Comparison():
                self._cap_sum(truth.difference, 1, 0)
                if truth.relation == "==":
                    self._cap_sum(truth.difference, -1, 0)
            case ex.Precedence(first=first, second=second):
                if not second.optional and second in self.latest:
                    part = ex.TaskValue(first, "end" if truth.from_end else "start")
                    self._cap(part, self.latest[second] - truth.least)
                if not first.optional and first in self.latest and truth.most is not None:
                    self._cap(ex.TaskValue(second, "start"), self.latest[first] + truth.most)

    def follow_spans(self) -> None:
        for task in self.tasks:
            if task.spans is None:
                continue
            self._end_by(task, max((self.latest.get(part, inf) for part in task.spans), default=0))
            for part in task.spans:
                self._end_by(part, self.latest.get(task, inf))

    def _end_by(self, task: Task, limit: Bound) -> None:
        if limit < self.latest.get(task, inf):
            self.latest[task] = floor(limit)

    def _cap(self, term: Term, limit: Bound) -> None:
        """Uses that `term` is at most `limit` in every solution."""
        if not isinstance(term, ex.Expr) or limit >= self.capped.get(term, inf):
            return
        self.capped[term] = limit
        match term:
            case ex.TaskValue(part="end"):
                self._end_by(term.task, limit)
            case ex.TaskValue(part="start", task=task) if not task.may_stop():
                self._end_by(task, limit + self.ranges.work(task)[1])
            case ex.Makespan():
                for task in self.tasks:
                    self._end_by(task, limit)
            case ex.Greatest():
                for operand in term.operands:
                    self._cap(operand, limit)
            case ex.Sum():
                self._cap_sum(term, 1, limit)
            case ex.Lookup(index=ex.Presence(task=task)):
                if isinstance(value := term.options.get(1), ex.TaskValue) and value.task is task:
                    self._cap(value, limit)

    def _cap_sum(self, total: ex.Sum, sign: int, limit: Bound) -> None:
        scaled = {term: sign * coefficient for term, coefficient in total.terms.items()}
        lows = {t: product_range((c, c), self.ranges.of(t))[0] for t, c in scaled.items()}
        slack = limit - sign * total.constant - sum(lows.values())
        for term, coefficient in scaled.items() if slack != inf else ():
            if coefficient > 0:
                self._cap(term, Fraction(slack + lows[term]) / coefficient)
