"""What can ever hold, and together: the h2 fixpoint (Haslum and Geffner 2000), on sets as bits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from math import inf

from csl.model.limits import Deadline
from csl.model.planning import Nodes, PlanningTask

_MOST_FACTS_IN_PAIRS = 3000


def bits_in(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(nodes: Sequence[int]) -> int:
    return sum([1 << node for node in set(nodes)])


def distances(task: PlanningTask, counts_steps: bool) -> tuple[list[float], list[float]]:
    """The least steps, or cost, before each node can hold and each operator can run: h-max."""
    facts, operators = len(task.variable_of), task.operators
    rules: list[tuple[Nodes, int, int]] = []  # what it needs, what it gives, and its cost
    for node, (every, inputs) in enumerate(task.gates, facts):
        rules += [(inputs, node, 0)] if every else [((x,), node, 0) for x in inputs]
    first = facts + len(task.gates)
    for node, (_, cost, needs, effects) in enumerate(operators, first):
        rules.append((needs, node, 0))
        rules += [((node, *when), fact, 1 if counts_steps else cost) for fact, when in effects]
    users: list[list[int]] = [[] for _ in range(first + len(operators))]
    for number, (needs, _, _) in enumerate(rules):
        for node in needs:
            users[node].append(number)
    missing, found = [len(needs) for needs, _, _ in rules], [inf] * len(users)
    queue = sorted([(0, fact) for fact in task.initial] + [(c, x) for n, x, c in rules if not n])
    while queue:
        distance, node = heappop(queue)
        if found[node] == inf:
            found[node] = distance
            for number in users[node]:
                missing[number] -= 1
                if not missing[number]:
                    heappush(queue, (distance + rules[number][2], rules[number][1]))
    return found[:first], found[first:]


class Reachability:
    """`partners[f]` has a bit for each fact that may hold with `f`, if they are worked out."""

    def __init__(self, task: PlanningTask, deadline: Deadline) -> None:
        self.task, self.facts = task, len(task.variable_of)
        self.levels, runs = distances(task, True)
        self.usable = [number for number, level in enumerate(runs) if level < inf]
        self.partners: list[int] | None = None
        if self.facts <= _MOST_FACTS_IN_PAIRS:
            self._find_pairs(deadline)

    def is_reached(self, fact: int) -> bool:
        return self.levels[fact] < inf if self.partners is None else self.partners[fact] != 0

    def may_hold(self, nodes: Nodes) -> bool:
        if any(self.levels[node] == inf for node in nodes):
            return False
        return self.partners is None or self._company(nodes, -1) != 0

    def _company(self, nodes: Nodes, among: int) -> int:
        """The facts that may hold along with the condition, or 0 if it cannot hold."""
        assert self.partners is not None
        own = 0
        for node in nodes:
            if node < self.facts:
                among, own = among & self.partners[node], own | 1 << node
            elif self.levels[node] == inf:
                return 0
        return among if among & own == own else 0

    def _find_pairs(self, deadline: Deadline) -> None:
        task, reached = self.task, mask_of(self.task.initial)
        self.partners = partners = [reached * (reached >> fact & 1) for fact in range(self.facts)]
        rivals = [mask_of(domain) for domain in task.domains]
        siblings = [rivals[variable] for variable in task.variable_of]
        has_grown, usable = True, set[int]()
        while has_grown:
            has_grown = False
            for number in deadline.pacing(self.usable):
                _, _, needs, effects = task.operators[number]
                if not (before := self._company(needs, reached)):
                    continue
                usable.add(number)
                given, overwritten, firing = 0, 0, []
                for fact, when in effects:
                    overwritten |= 0 if when else siblings[fact]
                    if company := (self._company(when, before) if when else before):
                        given |= 1 << fact
                        firing.append((fact, company))
                for fact, company in firing:
                    after = (company & ~overwritten | given) & ~siblings[fact] | 1 << fact
                    if new := after & ~partners[fact]:
                        has_grown, reached = True, reached | 1 << fact
                        partners[fact] |= new
                        for other in bits_in(new):
                            partners[other] |= 1 << fact
        self.usable = sorted(usable)
