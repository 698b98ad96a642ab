"""Works out in advance the best values of a few variables that only a few constraints mention.

This is bucket elimination (Dechter 1999). It drops solutions, but no optimum.
"""

from __future__ import annotations

from collections import defaultdict
from math import gcd

from csl.compiler.lowering.builder import Builder
from csl.model.program import (
    TRUE,
    Clause,
    ExactlyOne,
    Indicators,
    Linear,
    Unequal,
    View,
    variables_in,
)

Simple = Clause | ExactlyOne | Linear | Unequal | Indicators


def tabulate(
    builder: Builder,
    kept: list[int],
    private: list[int],
    inner: list[Simple],
    weights: dict[int, int],
) -> tuple[View, int]:
    """Ties `private` to its cheapest values for each value of `kept`, and returns the cost."""
    program, order = builder.program, kept + private
    builder.settled.update(private)
    best = _cheapest_rows(builder, order, len(kept), inner, weights)
    rows = list(zip(builder.pick(len(best), TRUE), best, strict=True))
    for position, variable in enumerate(order):
        supports = defaultdict(list)
        for literal, (_, row) in rows:
            supports[row[position]].append(literal)
            builder.clause(-literal, builder.equals((variable, 0), row[position]))
        for value in range(program.lower[variable], program.upper[variable] + 1):
            builder.clause(-builder.equals((variable, 0), value), *supports[value])
    return cost_of_pick(builder, [(literal, cost) for literal, (cost, _) in rows])


def cost_of_pick(builder: Builder, costs: list[tuple[int, int]]) -> tuple[View, int]:
    """A view and a weight whose product is the cost beside the literal that holds."""
    step = gcd(*[cost for _, cost in costs]) or 1
    return builder.select([(literal, (0, cost // step)) for literal, cost in costs]), step


def _cheapest_rows(
    builder: Builder, order: list[int], kept: int, inner: list[Simple], weights: dict[int, int]
) -> list[tuple[int, tuple[int, ...]]]:
    program = builder.program
    depths = {variable: depth for depth, variable in enumerate(order)}
    values = {v: program.lower[v] for constraint in inner for v in variables_in(constraint)}
    atoms: list[list[tuple[int, str, int]]] = [[] for _ in order]
    due: list[list[Simple]] = [[] for _ in order]
    for (subject, relation, bound), literal in program.atoms.items():
        if subject in order and literal not in order:
            depths[literal] = depths[subject]
            atoms[depths[subject]].append((literal, relation, bound))
            if program.lower[literal] == program.upper[literal]:
                due[depths[subject]].append(
                    Clause([literal if program.lower[literal] else -literal], builder.span)
                )
    for constraint in inner:
        due[max(depths.get(v, 0) for v in variables_in(constraint))].append(constraint)
    best: dict[tuple[int, ...], tuple[int, tuple[int, ...]]] = {}

    def extend(row: tuple[int, ...], cost: int) -> None:
        if len(row) == len(order):
            best[row[:kept]] = min((cost, row), best.get(row[:kept], (cost, row)))
            return
        variable = order[len(row)]
        for value in range(program.lower[variable], program.upper[variable] + 1):
            values[variable] = value
            for literal, relation, bound in atoms[len(row)]:
                values[literal] = value <= bound if relation == "<=" else value == bound
            for constraint in due[len(row)]:
                if not _is_met(constraint, values):
                    break
            else:
                extend((*row, value), cost + weights[variable] * value)

    extend((), 0)
    return list(best.values())


def _is_met(constraint: Simple, values: dict[int, int]) -> bool:
    if type(constraint) is Clause or type(constraint) is ExactlyOne:
        true = [values[abs(literal)] == (literal > 0) for literal in constraint.literals].count(
            True
        )
        return true == 1 or (true > 1 and type(constraint) is Clause)
    if type(constraint) is Indicators:
        pairs = zip(constraint.values, constraint.literals, strict=True)
        return all(values[x] == (values[constraint.variable] == value) for value, x in pairs)
    assert isinstance(constraint, (Linear, Unequal))
    if values[abs(constraint.when)] != (constraint.when > 0):
        return True
    total = sum([weight * values[variable] for variable, weight in constraint.terms])
    if isinstance(constraint, Unequal):
        return total != constraint.value
    least, most = constraint.least, constraint.most
    return (least is None or least <= total) and (most is None or total <= most)
