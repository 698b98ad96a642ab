"""What can ever hold, and together: the h2 fixpoint (Haslum and Geffner 2000), on sets as bits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import repeat
from math import inf

from csl.model.limits import Deadline
from csl.model.planning import Nodes, PlanningTask

_MOST_FACTS_IN_PAIRS = 6000


def bits_in(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def mask_of(nodes: Sequence[int]) -> int:
    return sum([1 << node for node in set(nodes)])


def distances(task: PlanningTask, costs: Sequence[int] = ()) -> tuple[list[float], list[float]]:
    """The least steps, or `costs`, before each node can hold and each operator can run: h-max."""
    # What each needs, what it gives, and its cost. The first are the operators.
    rules: list[tuple[Nodes, Sequence[int], int]] = []
    others = rules.copy()
    for (_, _, needs, effects), price in zip(task.operators, costs or repeat(1), strict=False):
        certain = []
        for fact, when in effects:
            if when:
                others.append((needs + when, (fact,), price))
            else:
                certain.append(fact)
        rules.append((needs, certain, price))
    for node, (every, inputs) in enumerate(task.gates, len(task.variable_of)):
        others += [(inputs, (node,), 0)] if every else [((x,), (node,), 0) for x in inputs]
    rules += others
    always = len(task.variable_of) + len(task.gates)
    users: list[list[int]] = [[] for _ in range(always + 1)]
    for number, (needs, _, _) in enumerate(rules):
        for node in needs or (always,):
            users[node].append(number)
    missing = [len(needs) or 1 for needs, _, _ in rules]
    found, ready = [inf] * len(users), [inf] * len(rules)
    queue = [(0, node) for node in sorted((*task.initial, always))]
    for _, node in queue:
        found[node] = 0
    while queue:
        distance, node = heappop(queue)
        for number in users[node] if distance == found[node] else ():
            missing[number] -= 1
            if not missing[number]:
                ready[number], (_, gives, cost) = distance, rules[number]
                for given in gives:
                    if distance + cost < found[given]:
                        found[given] = distance + cost
                        heappush(queue, (distance + cost, given))
    return found[:always], ready[: len(task.operators)]


def _make_symmetric(rows: list[int]) -> None:
    """By way of text, in which a column is a slice. That is far quicker than bit by bit."""
    size = len(rows)
    digits = "".join([f"{row:0{size}b}" for row in reversed(rows)])
    for column in range(size):
        rows[column] |= int(digits[size - 1 - column :: size], 2)


class Reachability:
    """`partners[f]` has a bit for each fact that may hold with `f`, if they are worked out."""

    def __init__(self, task: PlanningTask, deadline: Deadline) -> None:
        self.task, self.facts = task, len(task.variable_of)
        self.levels, runs = distances(task)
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
        allowed = [~mask | 1 << fact for fact, mask in enumerate(siblings)]
        operators = []
        for number in deadline.pacing(self.usable):
            _, _, needs, effects = task.operators[number]
            certain, given, overwritten = [fact for fact, when in effects if not when], 0, 0
            for fact in certain:
                given, overwritten = given | 1 << fact, overwritten | siblings[fact]
            doubtful = [effect for effect in effects if effect[1]]
            operators.append((number, needs, certain, doubtful, given, ~overwritten))
        earlier, usable = None, set[int]()
        while earlier != partners:
            earlier = partners.copy()
            for number, needs, certain, doubtful, given, kept in deadline.pacing(operators):
                if not (before := self._company(needs, reached)):
                    continue
                usable.add(number)
                firing = []
                for fact, when in doubtful:
                    if company := self._company(when, before):
                        given |= 1 << fact
                        firing.append((fact, company))
                for fact, company in firing:
                    partners[fact] |= (company & kept | given) & allowed[fact]
                after = before & kept | given
                for fact in certain:
                    partners[fact] |= after & allowed[fact]
                reached |= given
            if earlier != partners:
                _make_symmetric(partners)
        self.usable = sorted(usable)
