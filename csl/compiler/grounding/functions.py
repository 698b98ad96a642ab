"""The built-in functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from math import ceil

from csl.compiler import algebra
from csl.compiler.grounding import operators, runs
from csl.compiler.grounding.conversions import as_codes, as_number, as_task, as_truth, leaves_of
from csl.compiler.grounding.values import (
    Array,
    Empty,
    Maybe,
    Misuse,
    Set,
    Value,
    is_collection,
    is_decided,
    items_of,
    key_of,
)
from csl.model.expressions import (
    AllDifferent,
    Allowed,
    Circuit,
    Expr,
    NoOverlap,
    SameOrder,
    Term,
    Truth,
)
from csl.model.limits import MAX_COLLECTION

_COLLECTIONS = frozenset((list, Set, Array, range))


def spread(values: Iterable[Value]) -> list[Value]:
    """An aggregate's arguments, with arrays and lists opened at any depth."""
    given = list(values)
    if (
        len(given) == 1
        and type(only := given[0]) is list
        and _COLLECTIONS.isdisjoint(map(type, only))
    ):
        return only
    items, pending, opened = [], [iter(given)], 0
    while pending:
        for value in pending[-1]:
            if is_collection(value):
                inner = items_of(value)
                if (opened := opened + len(inner)) > MAX_COLLECTION:
                    raise Misuse(f"these lists hold more than {MAX_COLLECTION:,} items in all")
                pending.append(iter(inner))
                break
            items.append(value)
        else:
            pending.pop()
    return items


def _sum(*values: Value) -> Value:
    return operators.add(*spread(values))


def _extreme(name: str, combine: Callable[[Iterable[Term]], Term], *values: Value) -> Value:
    if set(map(type, values)) == {int}:
        return min(values) if name == "min" else max(values)
    items = spread(values)
    if not items:
        raise Misuse(f"{name} of nothing", f"add a value to fall back on, as in {name}(0, [...])")
    return combine(map(as_number, items))


def _size(value: Value) -> int:
    members = value.members if isinstance(value, Set) else value
    if isinstance(members, range):
        return max(0, members.stop - members.start)
    return len(items_of(value))


def _all_different(*values: Value) -> Truth:
    items = spread(values)
    if not any(map(is_decided, items)):
        return len(set(map(key_of, items))) == len(items)
    if any(type(item) is tuple for item in items):
        pairs = ((a, b) for position, a in enumerate(items) for b in items[:position])
        return algebra.negation(algebra.any_of(operators.equal(a, b) for a, b in pairs))
    return AllDifferent(as_codes(items)) if len(items) > 1 else True


def _allowed(subjects: Value, table: Value) -> Truth:
    operands = items_of(subjects)
    rows = [_cells(row) for row in items_of(table)]
    for row in rows:
        if len(row) != len(operands):
            raise Misuse(f"a row has {len(row)} values, but there are {len(operands)} to match")
    if any(is_decided(cell) for row in rows for cell in row):
        return algebra.any_of(algebra.all_of(map(operators.equal, operands, row)) for row in rows)
    if not rows or not operands:
        return bool(rows)
    columns = [as_codes(column) for column in zip(operands, *rows, strict=True)]
    coded, *coded_rows = zip(*columns, strict=True)
    if not any(isinstance(operand, Expr) for operand in coded):
        return coded in coded_rows
    return Allowed(list(coded), list(dict.fromkeys(coded_rows)))


def _forbidden(subjects: Value, table: Value) -> Truth:
    return algebra.negation(_allowed(subjects, table))


def _cells(row: Value) -> Sequence[Value]:
    if isinstance(row, (tuple, list)):
        return row
    return getattr(row, "cells", None) or (row,)


def _circuit(successors: Value) -> Truth:
    items = list(items_of(successors))
    keys = list(successors.cells) if isinstance(successors, Array) else range(1, len(items) + 1)
    if not items:
        return True
    if (
        not any(isinstance(item, Expr) for item in items)
        and any(type(key_of(leaf)) is not int for item in items for leaf in leaves_of(item))
        and not isinstance(successors, Array)
    ):
        raise Misuse("a list's places are numbered from 1", "give circuit an array over the set")
    codes = as_codes([*items, *keys])
    nodes = [code for code in codes[len(items) :] if isinstance(code, int)]
    if len(nodes) < len(items):
        raise Misuse("circuit needs an array over members or integers")
    return Circuit(codes[: len(items)], nodes)


def _no_overlap(*values: Value) -> Truth:
    tasks = list(dict.fromkeys(map(as_task, spread(values))))
    return NoOverlap(tasks) if len(tasks) > 1 else True


def _same_order(firsts: Value, seconds: Value) -> Truth:
    a, b = (tuple(map(as_task, spread([tasks]))) for tasks in (firsts, seconds))
    if len(a) != len(b):
        message = f"same_order needs two lists of one length, and these have {len(a)} and {len(b)}"
        raise Misuse(message, "give both the same 'for' and 'where'")
    return SameOrder(a, b) if len(a) > 1 and a != b else True


def _run(measure: Callable[[Sequence[Truth], bool], Term], *values: Value) -> Term:
    is_cyclic = runs.Cyclic in map(type, values)
    if is_cyclic and len(values) > 1:
        raise Misuse("only a whole list can wrap round", "put all the parts inside cyclic(...)")
    return measure(list(map(as_truth, spread(values))), is_cyclic)


def _floor(value: Value) -> Term:
    number = as_number(value)
    is_whole = isinstance(number, Expr) and algebra.is_integral(number)
    return number if is_whole else algebra.floor_divide(number, 1, False)


def _ceil(value: Value) -> Term:
    if type(value) is Fraction:
        return ceil(value)
    return algebra.times(-1, _floor(algebra.times(-1, as_number(value))))


def _round(value: Value) -> Term:
    number, half = as_number(value), Fraction(1, 2)
    if algebra.is_integral(number):
        return _floor(number)
    up, down = _floor(algebra.total((number, half))), _ceil(algebra.minus(number, half))
    return algebra.conditional(algebra.compare(number, ">=", 0), up, down)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "sum": _sum,
    "count": lambda *values: algebra.total(map(as_truth, spread(values))),
    "min": partial(_extreme, "min", algebra.least),
    "max": partial(_extreme, "max", algebra.greatest),
    "all": lambda *values: algebra.all_of(map(as_truth, spread(values))),
    "any": lambda *values: algebra.any_of(map(as_truth, spread(values))),
    "abs": lambda value: algebra.absolute(as_number(value)),
    "floor": _floor,
    "ceil": _ceil,
    "round": _round,
    "longest_run": partial(_run, runs.longest_run),
    "shortest_run": partial(_run, runs.shortest_run),
    "cyclic": lambda *values: runs.Cyclic(map(as_truth, spread(values))),
    "same_order": _same_order,
    "size": _size,
    "given": lambda value: value.present if type(value) is Maybe else type(value) is not Empty,
    "all_different": _all_different,
    "allowed": _allowed,
    "forbidden": _forbidden,
    "circuit": _circuit,
    "no_overlap": _no_overlap,
}
