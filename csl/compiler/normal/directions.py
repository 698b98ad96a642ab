"""Finds the way in which rules and objectives want each expression to move."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from math import inf

from csl.compiler.horizon.ranges import Ranges
from csl.compiler.normal.copying import decided_quantities
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel

# A node is wanted LOWER if, other things being equal, a lower value never does harm.
LOWER, HIGHER, EITHER = 1, 2, 3
OPPOSITE = {LOWER: HIGHER, HIGHER: LOWER, EITHER: EITHER}

Wish = tuple[Term, int]


def ranges_in(model: FlatModel) -> Ranges:
    return Ranges(inf if model.horizon is None else max(0, model.horizon))


def wishes_beside_rules(model: FlatModel) -> list[Wish]:
    """Those of the objectives, and of the lines of tasks and resources."""
    goals: list[Wish] = [(x.value, HIGHER if x.maximize else LOWER) for x in model.objectives]
    return goals + [(term, EITHER) for term in decided_quantities(model)]


def directions(
    wishes: Iterable[Wish], ranges: Ranges, skipped: Container[Expr] = ()
) -> dict[Expr, int]:
    """The direction of each node below some terms, but for what lies only below the `skipped`."""
    found: dict[Expr, int] = {}
    pending = list(wishes)
    while pending:
        node, wish = pending.pop()
        if isinstance(node, Expr) and node not in skipped and wish & ~(known := found.get(node, 0)):
            found[node] = known | wish
            pending += _passed_on(node, wish, ranges)
    return found


def _passed_on(node: Expr, wish: int, ranges: Ranges) -> Iterator[Wish]:
    operands = ex.operands_of(node)
    match node:
        case ex.Sum():
            return ((x, wish if weight > 0 else OPPOSITE[wish]) for x, weight in node.terms.items())
        case ex.Greatest() | ex.Junction() | ex.Deferred():
            return ((x, wish) for x in operands)
        case ex.Not() | ex.Comparison(relation="<=" | "<"):
            return ((x, OPPOSITE[wish]) for x in operands)
        case ex.Product() if all(ranges.of(x)[0] >= 0 for x in operands):
            return ((x, wish) for x in operands)
        case ex.Division(remainder=False, divisor=int(divisor)) if divisor > 0:
            return ((x, wish) for x in operands)
        case ex.Curve() if node.tariff.extremes[0] >= 0:
            return ((x, wish) for x in operands)
        case ex.Lookup():
            index = (node.index, _of_index(node, wish, ranges))
            return iter([index, *((x, wish) for x in node.options.values())])
    return ((x, EITHER) for x in operands)


def _of_index(node: ex.Lookup, wish: int, ranges: Ranges) -> int:
    """An `if` that guards a time of an absent task cannot move, so only plain costs count."""
    if not isinstance(node.index, ex.BoolVariable) or node.options.keys() != {0, 1}:
        return EITHER
    if any(isinstance(x, Expr) and not _is_total(x) for x in node.options.values()):
        return EITHER
    (least, most), (low, high) = ranges.of(node.options[0]), ranges.of(node.options[1])
    return wish if most <= low else OPPOSITE[wish] if high <= least else EITHER


def _is_total(node: Expr) -> bool:
    if type(node) is ex.Sum:
        return all(map(_is_total, node.terms))
    return isinstance(node, (ex.IntVariable, ex.BoolVariable, ex.Presence))
