"""Which conditions are sure to fail, given the earliest that each task can start and end."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from math import ceil, inf

from csl.compiler.horizon.ranges import Ranges
from csl.model import expressions as ex
from csl.model.expressions import Expr, Truth
from csl.model.flat import Task
from csl.model.measures import Range

_MOST_RAISES = 50  # of one task, beyond which the links are taken to form a cycle


class Certainty(Ranges):
    """`starts` and `ends` are lower bounds. The links among `rules` pass them on."""

    def __init__(
        self, starts: Mapping[Task, int], ends: Mapping[Task, int], rules: Iterable[Truth]
    ) -> None:
        super().__init__()
        self.starts, self._ends = dict(starts), ends
        leaving: defaultdict[Task, list[ex.Precedence]] = defaultdict(list)
        for link in rules:
            if type(link) is ex.Precedence and not link.first.optional:
                leaving[link.first].append(link)
        pending, raises = deque(leaving), defaultdict[Task, int](int)
        while pending:
            for link in leaving.get(task := pending.popleft(), ()):
                ready = link.least + (self.end(task) if link.from_end else self.starts[task])
                if ready > self.starts[link.second] and raises[link.second] < _MOST_RAISES:
                    self.starts[link.second] = ready
                    raises[link.second] += 1
                    pending.append(link.second)
        self.known.clear()

    def end(self, task: Task) -> int:
        ends = [self.end(part) for part in task.spans or () if not part.optional]
        return max(self.starts[task] + ceil(self.work(task)[0]), self._ends.get(task, 0), *ends)

    def _compute(self, node: Expr) -> Range:
        if type(node) is ex.TaskValue and node.part in ("start", "end") and not node.task.optional:
            return self.starts[node.task] if node.part == "start" else self.end(node.task), inf
        if type(node) is ex.Makespan:
            return max((self.end(x) for x in self.starts if not x.optional), default=0), inf
        return super()._compute(node)

    def is_sure(self, truth: Truth, outcome: bool) -> bool:
        match truth:
            case bool():
                return truth == outcome
            case ex.Not():
                return self.is_sure(truth.operand, not outcome)
            case ex.Junction():
                each = (self.is_sure(operand, outcome) for operand in truth.operands)
                return all(each) if truth.every == outcome else any(each)
            case ex.Comparison():
                least, most = self.of(truth.difference)
                if truth.relation == "==":
                    return least == most == 0 if outcome else least > 0 or most < 0
                if truth.relation == "<":
                    return most < 0 if outcome else least >= 0
                return most <= 0 if outcome else least > 0
        return False
