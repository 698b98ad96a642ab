"""Depth-first search in Python, on the engine's propagation."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from math import inf

from csl.algorithms.trials import PLAIN_LEVEL, Trials
from csl.backends.interface import Statistics, Values
from csl.backends.native import _engine
from csl.backends.native.backend import prepare
from csl.backends.native.encoding import encode
from csl.compiler.lowering.lower import Lowered
from csl.model.limits import Deadline
from csl.model.program import View
from csl.model.solution import Solution

# A branch pushes one level, and says whether propagation holds.
Branch = Callable[[], bool]
Bound = tuple[int, int]


def at_least(view: View, value: int) -> Bound:
    return view[0], value - view[1]


def at_most(view: View, value: int) -> Bound:
    return -view[0], view[1] - value


class SteppingTrials(Trials):
    """While the bound only falls, the search goes on from its last solution: branch and bound."""

    resumes = True

    def __init__(self, lowered: Lowered, deadline: Deadline, orders_pairs: bool) -> None:
        self.lowered, self.deadline = lowered, deadline
        self.level = lowered.levels[0] if lowered.levels else PLAIN_LEVEL
        self.program = lowered.program
        self.propagation = _engine.Propagation(
            encode(prepare(self.program, deadline), deadline), orders_pairs
        )
        self.nodes = 0
        self.limit: float = inf
        self.lower: list[int] = []
        self.upper: list[int] = []
        self._search: Iterator[Values] | None = None
        self._depth = 0
        self.least = self.program.least(self.level.view)
        if self.propagation.push([]):
            self.read_bounds()
            self.least = self.low(self.level.view)
        self.propagation.pop()

    @abstractmethod
    def branches(self) -> Iterator[Branch] | Values:
        """The choices at a node whose bounds have been read, or else its solution."""

    def begin(self) -> None:
        """Resets the state of a search that was left unfinished."""

    def attempt(self, at_most: int | None) -> Solution | None:
        limit = inf if at_most is None else at_most
        if self._search is None or limit >= self.limit or not self.resumes:
            self._search = self._solutions()
        self.limit = limit
        values = next(self._search, None)
        return None if values is None else self.lowered.decoder.solution(values)

    def statistics(self) -> Statistics:
        return {"nodes": self.nodes}

    def read_bounds(self) -> None:
        self.lower, self.upper = self.propagation.lower(), self.propagation.upper()

    def low(self, view: View) -> int:
        return view[1] + (self.lower[view[0]] if view[0] >= 0 else -self.upper[-view[0]])

    def high(self, view: View) -> int:
        return view[1] + (self.upper[view[0]] if view[0] >= 0 else -self.lower[-view[0]])

    def fixing(self, views: Sequence[View], values: Sequence[int]) -> list[Bound]:
        pairs = list(zip(views, values, strict=True))
        return [at_least(*pair) for pair in pairs] + [at_most(*pair) for pair in pairs]

    def push_all(self, bounds: list[Bound], precedences: Sequence[tuple[View, View]]) -> bool:
        """A branch with precedences, of which each takes a level of its own."""
        holds = self.propagation.push(bounds)
        for earlier, later in precedences:
            if holds:
                self._depth += 1
                holds = self.propagation.push_precedence(earlier, later, 0)
        return holds

    def _solutions(self) -> Iterator[Values]:
        """After its branch, each node takes a level for the cost bound as it then stands."""
        propagation, objective = self.propagation, self.level.view
        self._pop_to(0)
        self.begin()
        pending: list[tuple[Iterator[Branch], int]] = [(iter([lambda: propagation.push([])]), 0)]
        while pending:
            self.deadline.check()
            self._pop_to(pending[-1][1])
            if (branch := next(pending[-1][0], None)) is None:
                pending.pop()
                continue
            self._depth += 1
            if not branch():
                continue
            self._depth += 1
            ceiling = max(
                self.program.least(objective) - 1, min(self.limit, self.program.most(objective))
            )
            if not propagation.push([at_most(objective, int(ceiling))]):
                continue
            self.read_bounds()
            if isinstance(choices := self.branches(), Iterator):
                pending.append((choices, self._depth))
            else:
                yield choices
                # The same node, under the new bound, may hold a better solution.
                pending.append((iter([lambda: propagation.push([])]), self._depth))

    def _pop_to(self, depth: int) -> None:
        for _ in range(self._depth - depth):
            self.propagation.pop()
        self._depth = depth
