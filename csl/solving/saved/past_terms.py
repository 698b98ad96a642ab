"""What expressions come to once some tasks have run."""

from __future__ import annotations

from itertools import combinations
from math import inf

from csl.compiler import algebra
from csl.compiler.normal.rewriting import Rewriter
from csl.model import expressions as ex
from csl.model import measures as m
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Task
from csl.solving.saved.history import History


class PastTerms(Rewriter):
    """Puts numbers in the place of what has happened.

    In what this gives, a running task stands for the work that it has left, and its beginning for
    the rest. A finished task holds nothing, unless it is the last on a resource with changeovers.
    """

    def __init__(self, history: History) -> None:
        super().__init__()
        self._past, self._now, self._running = history.reading, history.now, history.running
        self._started, self._beginnings = history.reading.placements, history.beginnings
        self._last = history.last

    def _is_over(self, task: Task) -> bool:
        return task in self._started and task not in self._running

    def rewrite(self, node: Expr) -> Term:
        started, value = self._started, self._past.value
        match node:
            case ex.Presence() | ex.Held() if node.task in started:
                return value(node)
            case ex.TaskValue() if node.task in started:
                if self._is_over(node.task) or node.part in ("start", "mode"):
                    return value(node)
                return node if node.part == "end" else algebra.total((node, value(node)))
            case ex.Precedence() if node.second in started or node.first in started:
                if node.second not in started and node.from_end and node.first in self._running:
                    return node
                first, second, from_end = node.first, node.second, node.from_end
                return self(algebra.lag_holds(first, second, from_end, node.least, node.most))
            case ex.NoOverlap():
                return bool(value(node)) and self.from_now_on(node)
            case ex.SameOrder():
                return self._same_order(node)
            case m.OfResource():
                return self._of_resource(node)
            case m.OfTask() if any(task in started for task in node.tasks()):
                return self._of_task(node)
        return self.rebuild(node)

    def from_now_on(self, node: ex.NoOverlap) -> ex.NoOverlap:
        return ex.NoOverlap([task for task in node.tasks if not self._is_over(task)])

    def _same_order(self, node: ex.SameOrder) -> Truth:
        def start(task: Task) -> float:
            return self._started[task].start if task in self._started else inf

        pairs = [
            x
            for x in zip(node.firsts, node.seconds, strict=True)
            if not any(y.optional and y not in self._started for y in x)
        ]
        for (a, b), (c, d) in combinations([(start(x), start(y)) for x, y in pairs], 2):
            is_known = min(a, c) < inf and min(b, d) < inf
            if is_known and ((a < c) != (b < d) or (c < a) != (d < b)):
                return False
        lists = (node.firsts, node.seconds)
        return ex.SameOrder(*(tuple(self._beginnings.get(x, x) for x in own) for own in lists))

    def _of_task(self, node: m.OfTask) -> Term:
        so_far = self._past.value(node)
        if any(map(self._is_over, node.tasks())):
            return so_far
        if type(node) is m.Pieces and (pieces := self._started[node.task].pieces):
            goes_on = algebra.compare(ex.TaskValue(node.task, "start"), "==", pieces[-1][1])
            return algebra.minus(algebra.total((node, so_far)), goes_on)
        return algebra.total((node, so_far))

    def _of_resource(self, node: m.OfResource) -> Term:
        past, last = self._past, self._last.get(node.resource)
        match node:
            case m.ChangeoverSum():
                gaps = (x for x in past.gaps(node.resource) if x.after)
                return algebra.total((node, sum(x.cost if node.of_costs else x.time for x in gaps)))
            case m.Busy():
                again = self._started[last].end - self._started[last].start if last else 0
                return algebra.total((node, past.value(node) - again))
            case m.ChangingOver():
                return past.value(node) if node.time < self._now else node
        assert isinstance(node, m.Neighbour)
        is_open = node.is_next and (node.task is last or node.task in self._running)
        return node if is_open or node.task not in self._started else past.value(node)
