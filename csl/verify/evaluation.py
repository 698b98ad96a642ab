"""The value of a flat expression in a solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise

from csl.model import expressions as ex
from csl.model.batches import Batched, BatchedTruth, Batches
from csl.model.expressions import Expr, Term
from csl.model.flat import Resource, Sharing, Task, Use
from csl.model.measures import Measure
from csl.model.numbers import Number
from csl.model.record import record
from csl.model.solution import Solution
from csl.verify.measures import measure
from csl.verify.sequences import Gap, Group, Visit, gaps_of, groups_of


@record
class Placement:
    """Where a present task lies. It works in its `pieces`, for `duration` in all."""

    start: int
    end: int
    duration: int
    mode: int
    pieces: Sequence[tuple[int, int]]


class Evaluation:
    """`placements` holds the present tasks only."""

    def __init__(
        self,
        variables: dict[Expr, Number],
        placements: dict[Task, Placement],
        solution: Solution | None = None,
    ) -> None:
        self.known = variables
        self.placements = placements
        self.solution = solution or Solution()
        self.groups, self.gaps = cache(self._groups), cache(self._gaps)
        self.places, self.work_starts = cache(self._places), cache(self._work_starts)
        self._node_values = cache(self._values_in)

    def value(self, term: Term) -> Number:
        if not isinstance(term, Expr):
            return term
        if type(term) is ex.TaskValue:
            return int(getattr(self.placements.get(term.task), term.part, 0))
        if type(term) is ex.Precedence:
            return self._precedes(term)
        if (known := self.known.get(term)) is None:
            is_truth = isinstance(term, ex.Condition)
            known = self.known[term] = self._truth(term) if is_truth else self._number(term)
        return known

    def occupied(self, task: Task) -> Sequence[tuple[int, int]]:
        """The spans in which a task keeps others off a resource."""
        placement = self.placements.get(task)
        if placement is None or placement.duration == 0:
            return ()
        return placement.pieces if task.preemptive else ((placement.start, placement.end),)

    def uses(self, task: Task) -> tuple[Use, ...]:
        """The lines of a present task and of its mode."""
        return task.uses + task.modes[self.placements[task].mode].uses if task.modes else task.uses

    def held(self, task: Task, resource: Resource) -> Number:
        """What it holds throughout: as the solution states it, unless that leaves it out."""
        if task not in self.placements:
            return 0
        if stated := self.solution.tasks[task.name].uses:
            return resource.in_units(stated.get(resource.name, 0))
        lines = (x for x in self.uses(task) if x.number is None and not x.takes_turns)
        certain = [x for x in lines if x.resources == (resource,)]
        return sum(self.value(use.amount) for use in certain)

    def holders(self, resource: Resource) -> list[Task]:
        return [task for task in resource.users if self.held(task, resource) > 0]

    def _groups(self, resource: Resource) -> list[Group]:
        visits = [
            Visit(start, end, task, int(self.value(task.family)))
            for task in self.holders(resource)
            for start, end in self.occupied(task)
        ]
        rules = resource.changeovers
        return groups_of(visits, rules.sharing if rules else Sharing.NONE)

    def _gaps(self, resource: Resource) -> list[Gap]:
        rules = resource.changeovers
        if rules is None or not self.value(rules.condition):
            return []
        return gaps_of(resource, rules, self.groups(resource), self.solution.changeovers)

    def _places(self, resource: Resource) -> dict[Task, int]:
        """The position of the first group that each task is in."""
        groups = reversed(list(enumerate(self.groups(resource))))
        return {visit.task: place for place, group in groups for visit in group.visits}

    def _work_starts(self, resource: Resource) -> dict[Group | None, int | None]:
        return {gap.after: gap.start for gap in self.gaps(resource)}

    def _values_in(self, batches: Batches) -> Callable[[int], int]:
        from csl.verify.batches import NodeValues

        return NodeValues(batches, self.value).of

    def _number(self, node: Expr) -> Number:
        value = self.value
        match node:
            case ex.Sum():
                return self._sum(node)
            case ex.Greatest():
                return max(map(value, node.operands))
            case ex.Product():
                return value(node.left) * value(node.right)
            case ex.Division():
                dividend, divisor = value(node.dividend), value(node.divisor) or 1
                return dividend % divisor if node.remainder else dividend // divisor
            case ex.Lookup():
                index, first = value(node.index), next(iter(node.options.values()))
                return value(
                    node.options.get(int(index), first) if index.denominator == 1 else first
                )
            case ex.Curve():
                return node.tariff.accrued(int(value(node.time)))
            case Batched():
                return self._node_values(node.batches)(node.node)
            case ex.Held():
                return self.held(node.task, node.resource)
            case Measure():
                return measure(node, self)
            case ex.Makespan():
                return max((placement.end for placement in self.placements.values()), default=0)
        assert isinstance(node, ex.Deferred)
        return value(node.total)

    def _sum(self, node: ex.Sum) -> Number:
        """Adds up over each denominator first, since arithmetic on a Fraction is slow."""
        total = node.constant
        numerators: dict[int, Number] = {}
        for term, c in node.terms.items():
            if type(c) is int:
                total += c * self.value(term)
            else:
                part = c.numerator * self.value(term)
                numerators[c.denominator] = numerators.get(c.denominator, 0) + part
        for denominator, numerator in numerators.items():
            total += Fraction(numerator, denominator)
        return total

    def _truth(self, node: Expr) -> bool:
        value = self.value
        match node:
            case ex.Comparison():
                gap = value(node.difference)
                return (
                    gap == 0
                    if node.relation == "=="
                    else gap < 0
                    if node.relation == "<"
                    else gap <= 0
                )
            case ex.Not():
                return not value(node.operand)
            case ex.Junction():
                for operand in node.operands:
                    if bool(value(operand)) != node.every:
                        return not node.every
                return node.every
            case BatchedTruth():
                return self._node_values(node.batches)(node.node) == 1
            case ex.Presence():
                return node.task in self.placements
            case ex.Equivalence():
                return value(node.left) == value(node.right)
            case ex.AllDifferent():
                return len(set(map(value, node.operands))) == len(node.operands)
            case ex.Allowed():
                return tuple(map(value, node.operands)) in node.rows
            case ex.Circuit():
                return _is_one_cycle(
                    dict(zip(node.nodes, map(value, node.successors), strict=True))
                )
            case ex.SameOrder():
                return self._is_same_order(node)
        assert isinstance(node, ex.NoOverlap)
        spans = sorted(span for task in node.tasks for span in self.occupied(task))
        return all(end <= start for (_, end), (start, _) in pairwise(spans))

    def _is_same_order(self, node: ex.SameOrder) -> bool:
        at = self.placements
        pairs = zip(node.firsts, node.seconds, strict=True)
        starts = sorted((at[a].start, at[b].start) for a, b in pairs if a in at and b in at)
        return all(b <= d and (a < c) == (b < d) for (a, b), (c, d) in pairwise(starts))

    def _precedes(self, node: ex.Precedence) -> bool:
        first, second = self.placements.get(node.first), self.placements.get(node.second)
        if first is None or second is None:
            return True
        gap = second.start - (first.end if node.from_end else first.start)
        return node.least <= gap and (node.most is None or gap <= node.most)


def _is_one_cycle(following: dict[Number, Number]) -> bool:
    first = node = next(iter(following))
    while node in following:
        node = following.pop(node)
    return node == first and not following
