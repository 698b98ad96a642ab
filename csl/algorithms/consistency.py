"""Node, arc and path consistency, to show what propagation alone can do."""

from __future__ import annotations

from collections import deque
from itertools import combinations, permutations, product

from csl.algorithms.classic import load_network
from csl.backends.native.watch import watched
from csl.compiler.network.build import Network
from csl.model.limits import Deadline, OutOfTime

Relation = dict[int, set[int]]  # for each value of one variable, those of another that go with it


def narrowed(network: Network, level: str, deadline: Deadline) -> list[list[int]] | None:
    """The domains that are left, or None if there can be no solution."""
    narrower = _Narrower(network, deadline)
    holds = watched(getattr(narrower, level), narrower.loaded.stop, deadline)
    return narrower.domains if holds else None


class _Narrower:
    def __init__(self, network: Network, deadline: Deadline) -> None:
        self.loaded, self.scopes = load_network(network)
        self.domains = [list(domain) for domain in network.domains]
        self.deadline = deadline
        self.constraints_on: list[list[int]] = [[] for _ in self.domains]
        for constraint, scope in enumerate(self.scopes):
            for variable in scope:
                self.constraints_on[variable].append(constraint)

    def node(self) -> bool:
        unary = [number for number, scope in enumerate(self.scopes) if len(scope) < 2]
        return all(self._revise(constraint) is not None for constraint in unary)

    def arc(self) -> bool:
        """Every value has a support in every constraint, however many variables that has."""
        queue = deque(range(len(self.scopes)))
        waiting = set(queue)
        while queue:
            waiting.discard(constraint := queue.popleft())
            if (changed := self._revise(constraint)) is None:
                return False
            woken = {other for variable in changed for other in self.constraints_on[variable]}
            queue += sorted(woken - waiting - {constraint})
            waiting |= woken - {constraint}
        return True

    def path(self) -> bool:
        """Strong path consistency, on what each constraint allows of each pair of its variables."""
        relations: dict[tuple[int, int], Relation] = {}
        size = None
        while self.arc() and size != (size := sum(map(len, self.domains))):
            self._project(relations)
            while self._compose(relations):
                pass
            for (first, _), relation in relations.items():
                self.domains[first] = [value for value in self.domains[first] if relation[value]]
            if not all(self.domains):
                return False
        return self.arc()

    def _has_support(self, constraint: int, chosen: dict[int, int]) -> bool:
        scope = self.scopes[constraint]
        candidates = [[chosen[x]] if x in chosen else self.domains[x] for x in scope]
        if (verdict := self.loaded.has_support(constraint, candidates)) is None:
            raise OutOfTime
        return verdict

    def _revise(self, constraint: int) -> list[int] | None:
        """The variables that lost a value, or None if the constraint cannot hold."""
        if not self._has_support(constraint, {}):
            return None
        changed = []
        for variable in self.scopes[constraint]:
            domain = self.domains[variable]
            kept = [value for value in domain if self._has_support(constraint, {variable: value})]
            if len(kept) < len(domain):
                self.domains[variable] = kept
                changed.append(variable)
        return changed

    def _relation(self, relations: dict[tuple[int, int], Relation], a: int, b: int) -> Relation:
        if (a, b) not in relations:
            relations[a, b] = {value: set(self.domains[b]) for value in self.domains[a]}
        return relations[a, b]

    def _project(self, relations: dict[tuple[int, int], Relation]) -> None:
        for (_, second), relation in relations.items():
            for partners in relation.values():
                partners.intersection_update(self.domains[second])
        for constraint, scope in enumerate(self.scopes):
            for a, b in combinations(scope, 2):
                forward, backward = self._relation(relations, a, b), self._relation(relations, b, a)
                for x, y in product(self.domains[a], self.domains[b]):
                    if y in forward[x] and not self._has_support(constraint, {a: x, b: y}):
                        forward[x].discard(y)
                        backward[y].discard(x)

    def _compose(self, relations: dict[tuple[int, int], Relation]) -> bool:
        """One pass that keeps the pairs with a way through each third variable (Montanari 1974)."""
        has_changed = False
        for via in range(len(self.domains)):
            neighbours = [x for x in range(len(self.domains)) if (via, x) in relations]
            for a, b in permutations(neighbours, 2):
                self.deadline.check()
                for x in self.domains[a]:
                    reached = set[int]().union(
                        *[relations[via, b][y] for y in relations[a, via][x]]
                    )
                    if (a, b) not in relations and reached.issuperset(self.domains[b]):
                        continue
                    forward, backward = (
                        self._relation(relations, a, b),
                        self._relation(relations, b, a),
                    )
                    for lost in forward[x] - reached:
                        forward[x].discard(lost)
                        backward[lost].discard(x)
                        has_changed = True
        return has_changed
