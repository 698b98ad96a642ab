"""Spells out a global that is negated or nested, in simpler flat expressions."""

from __future__ import annotations

from itertools import combinations, permutations

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, compare
from csl.model import expressions as ex
from csl.model.expressions import Term, Truth
from csl.model.flat import Task


def expand(node: ex.Condition) -> Truth:
    match node:
        case ex.AllDifferent():
            return all_of(compare(a, "!=", b) for a, b in combinations(node.operands, 2))
        case ex.Allowed():
            return any_of(
                all_of(compare(x, "==", cell) for x, cell in zip(node.operands, row, strict=True))
                for row in node.rows
            )
        case ex.Circuit():
            return _circuit(node)
        case ex.SameOrder():
            pairs = permutations(zip(node.firsts, node.seconds, strict=True), 2)
            return all_of(_agree(*pair) for pair in pairs)
    assert isinstance(node, ex.Precedence)
    return algebra.lag_holds(node.first, node.second, node.from_end, node.least, node.most)


def _agree(first: tuple[Task, Task], second: tuple[Task, Task]) -> Truth:
    sooner = [
        compare(algebra.gap_between(a, b, False), ">", 0)
        for a, b in zip(first, second, strict=True)
    ]
    are_present = all_of(map(algebra.presence, (*first, *second)))
    return algebra.implies(are_present, algebra.equivalent(*sooner))


def _circuit(node: ex.Circuit) -> Truth:
    """Walks from the first node, and must return at the last step and no sooner."""
    following = dict(zip(node.nodes, node.successors, strict=True))
    truths = [
        algebra.among(x, node.nodes) if isinstance(x, ex.Expr) else x in following
        for x in node.successors
    ]
    position: Term = node.nodes[0]
    for step in range(1, len(node.nodes) + 1):
        if isinstance(position, ex.Expr):
            position = algebra.lookup(position, following)
        else:
            position = following.get(int(position), position)
        truths.append(compare(position, "==" if step == len(node.nodes) else "!=", node.nodes[0]))
    return all_of(truths)
