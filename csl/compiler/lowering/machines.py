"""Finds the machines in a model that says, pair by pair, that one task or the other goes first."""

from __future__ import annotations

from collections.abc import Sequence

from csl.compiler.lowering.builder import Builder
from csl.model.expressions import Junction, Precedence, Truth
from csl.model.flat import Task, Use
from csl.model.program import TRUE, Disjunctive, Interval, Terms
from csl.model.source import Span

Busy = tuple[int, int]  # a start variable and a size
Inequality = tuple[Terms, int]  # the terms and the constant of a sum that is at most 0


class Machines:
    """`pairs` has what each rule that it took keeps apart, and `cliques` the machines posted."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.clashes: dict[Busy, dict[Busy, Span]] = {}
        self.pairs: dict[Truth, tuple[Busy, Busy]] = {}
        self.cliques: list[list[Busy]] = []

    def take(self, rule: Junction, first: Inequality, second: Inequality) -> bool:
        """Keeps the rule `first or second`, if it says that two spans of time do not overlap."""
        (terms, size), (other_terms, other_size) = first, second
        if sorted(weight for _, weight in terms) != [-1, 1] or min(size, other_size) <= 0:
            return False
        if other_terms != tuple((variable, -weight) for variable, weight in terms):
            return False
        by_weight = {weight: variable for variable, weight in terms}
        a, b = (by_weight[1], size), (by_weight[-1], other_size)
        self.clashes.setdefault(a, {})[b] = self.clashes.setdefault(b, {})[a] = self.builder.span
        self.pairs[rule] = (a, b)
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
                self.cliques.append(clique)


def opposed_orders(rule: Truth) -> tuple[tuple[Task, ...], tuple[Task, ...]] | None:
    """The two lists, if the rule says that at every place the task of one same list goes first."""
    if type(rule) is not Junction or rule.every or len(rule.operands) != 2:
        return None
    sides = []
    for side in rule.operands:
        if type(side) is not Junction or not side.every:
            return None
        links = [x for x in side.operands if type(x) is Precedence and x.from_end]
        links = [x for x in links if x.least == 0 and x.most is None]
        if len(links) < len(side.operands):
            return None
        sides.append((tuple([x.first for x in links]), tuple([x.second for x in links])))
    return sides[0] if sides[0] == sides[1][::-1] else None


def take_turns(tasks: Sequence[Task]) -> bool:
    """Whether the tasks surely take time, one after another, on one machine."""
    shared = [{x.resources[0] for x in task.uses if _is_whole_machine(x)} for task in tasks]
    lengths = [x.least for task in tasks for x in task.durations()]
    return (
        all(type(length) is int and length > 0 for length in lengths)
        and all(task.spans is None and not task.preemptive for task in tasks)
        and len(set(tasks)) == len(tasks)
        and bool(set.intersection(*shared))
    )


def _is_whole_machine(use: Use) -> bool:
    if len(use.resources) != 1 or use.amount != 1 or use.number is not None:
        return False
    return use.resources[0].parts is None and use.resources[0].is_unary()
