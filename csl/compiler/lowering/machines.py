"""Finds the machines in a model that says, pair by pair, that one task or the other goes first."""

from __future__ import annotations

from csl.compiler.lowering.builder import Builder
from csl.model.program import TRUE, Disjunctive, Interval, Terms
from csl.model.source import Span

Busy = tuple[int, int]  # a start variable and a size
Inequality = tuple[Terms, int]  # the terms and the constant of a sum that is at most 0


class Machines:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.clashes: dict[Busy, dict[Busy, Span]] = {}

    def take(self, first: Inequality, second: Inequality) -> bool:
        """Keeps `first or second` for later, if it says that two spans of time do not overlap."""
        (terms, size), (other_terms, other_size) = first, second
        if sorted(weight for _, weight in terms) != [-1, 1] or min(size, other_size) <= 0:
            return False
        if other_terms != tuple((variable, -weight) for variable, weight in terms):
            return False
        by_weight = {weight: variable for variable, weight in terms}
        a, b = (by_weight[1], size), (by_weight[-1], other_size)
        self.clashes.setdefault(a, {})[b] = self.clashes.setdefault(b, {})[a] = self.builder.span
        return True

    def post(self) -> None:
        """Covers the pairs with cliques, greedily."""
        uncovered = {task: dict(others) for task, others in self.clashes.items()}
        for task, others in uncovered.items():
            while others:
                clique, span = [task], next(iter(others.values()))
                for other in list(others):
                    if all(other in self.clashes[member] for member in clique):
                        clique.append(other)
                for member in clique:
                    for other in clique:
                        uncovered[member].pop(other, None)
                intervals = [Interval((v, 0), (0, size), (v, size), TRUE) for v, size in clique]
                self.builder.add(Disjunctive(intervals, span))
