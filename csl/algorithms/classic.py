"""Backtracking in all its forms, and min-conflicts. Their loops are in engine/classic."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from csl.algorithms.names import Parts
from csl.algorithms.orders import order_for
from csl.algorithms.trials import GaveUp, Trials
from csl.backends.interface import Statistics
from csl.backends.native import _engine
from csl.backends.native.watch import watched
from csl.compiler.network.build import Network
from csl.model.limits import Deadline, OutOfTime
from csl.model.solution import Solution

# With no time limit, local search must give up some time.
_MOST_REPAIRS = 200_000


def load_network(network: Network) -> tuple[_engine.Network, list[list[int]]]:
    """The engine's copy, and each constraint's variables."""
    loaded = _engine.Network(network.domains, network.graph.nodes, network.roots)
    scopes = map(loaded.scope, range(len(network.roots)))
    return loaded, [[x for x in scope if x < len(network.domains)] for scope in scopes]


class _OnNetwork(Trials):
    def __init__(self, network: Network, deadline: Deadline) -> None:
        self.network, self.deadline = network, deadline
        self.level, self.least = network.level, network.reach[0]
        self.loaded, self.scopes = load_network(network)

    def bound_for(self, at_most: int | None) -> int:
        least, most = self.network.reach
        return most if at_most is None else max(least - 1, min(at_most, most))

    def statistics(self) -> Statistics:
        sizes = {"variables": len(self.network.domains), "constraints": len(self.scopes)}
        return {**sizes, "checks": self.loaded.checks}


class TreeTrials(_OnNetwork):
    def __init__(
        self, network: Network, parts: Parts, learning_order: int, deadline: Deadline
    ) -> None:
        super().__init__(network, deadline)
        order = order_for(parts.order, len(network.domains), self.scopes, deadline)
        looking = (parts.checks_forward, parts.keeps_arc_consistency, parts.marks, parts.jumps)
        ordering = (parts.order == "dvo", parts.orders_values)
        flags = [*map(int, looking + ordering), min(learning_order, len(order)) * parts.learns]
        self.search = _engine.TreeSearch(self.loaded, flags, order)

    def attempt(self, at_most: int | None) -> Solution | None:
        self.search.restart(self.bound_for(at_most))
        return self._next()

    def solutions(self) -> Iterator[Solution]:
        self.search.restart(self.bound_for(None))
        return iter(self._next, None)

    def _next(self) -> Solution | None:
        verdict = watched(self.search.run, self.loaded.stop, self.deadline)
        if verdict is None:
            raise OutOfTime
        return self.network.solution(self.search.values()) if verdict else None

    def statistics(self) -> Statistics:
        effort = {name: getattr(self.search, name) for name in ("nodes", "backjumps", "learnt")}
        return super().statistics() | effort

    def kept(self) -> int:
        return self.search.kept()

    def forget(self) -> None:
        self.search.forget()


class MinConflictsTrials(_OnNetwork):
    proves = False

    def __init__(self, network: Network, seed: int, deadline: Deadline) -> None:
        super().__init__(network, deadline)
        self.search = _engine.MinConflicts(self.loaded, seed)

    def attempt(self, at_most: int | None) -> Solution | None:
        bound = self.bound_for(at_most)
        repairs = _MOST_REPAIRS if self.deadline.ends == inf else 2**60
        if not watched(lambda: self.search.run(bound, repairs), self.loaded.stop, self.deadline):
            raise GaveUp
        return self.network.solution(self.search.values())

    def statistics(self) -> Statistics:
        return super().statistics() | {"nodes": self.search.repairs}
