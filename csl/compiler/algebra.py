"""Builds flat expressions, folding whatever is constant."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import compress, repeat
from math import lcm, prod
from operator import sub
from typing import Any

from csl.model.expressions import (
    Comparison,
    Condition,
    Curve,
    Division,
    Equivalence,
    Expr,
    Greatest,
    IntVariable,
    Junction,
    Lookup,
    Not,
    Presence,
    Product,
    Sum,
    TaskValue,
    Term,
    Truth,
    operands_of,
)
from csl.model.flat import Task
from csl.model.numbers import Number, simplest
from csl.model.tariff import ENDLESS, Tariff

_MANY_TERMS = 16  # in a sum that is better handled as a whole than term by term


def weighted_sum(parts: Iterable[tuple[Term, Number]]) -> Term:
    terms: dict[Expr, Number] = {}
    constant: Number = 0
    # Arithmetic on a Fraction is slow, so none is spent on adding 0 or multiplying by 1.
    for part, weight in parts:
        if type(part) is Sum:
            if part.constant:
                constant += weight * part.constant
            is_unit = type(weight) is int and weight == 1
            if is_unit and len(part.terms) > _MANY_TERMS and terms.keys().isdisjoint(part.terms):
                terms.update(part.terms)
                continue
            for term, coefficient in part.terms.items():
                share = coefficient if is_unit else weight * coefficient
                terms[term] = terms[term] + share if term in terms else share
        elif isinstance(part, Expr):
            terms[part] = terms[part] + weight if part in terms else weight
        else:
            constant += weight * part
    if len(terms) <= _MANY_TERMS or 0 in terms.values() or set(map(type, terms.values())) != {int}:
        terms = {term: c if type(c) is int else simplest(c) for term, c in terms.items() if c}
    if not terms:
        return simplest(constant)
    if len(terms) == 1 and constant == 0 and 1 in terms.values():
        return next(iter(terms))
    return Sum(terms, simplest(constant))


def dot_product(terms: Sequence[Any], weights: Sequence[int]) -> Term:
    """`weighted_sum` for many expressions, which is quick if they all differ and none is a sum."""
    if Sum not in set(map(type, terms)):
        weighted: dict[Expr, Number] = dict(compress(zip(terms, weights, strict=True), weights))
        if len(weighted) == len(weights) - weights.count(0) > 1:
            return Sum(weighted, 0)
    return weighted_sum(zip(terms, weights, strict=True))


def total(parts: Iterable[Term]) -> Term:
    return weighted_sum(zip(parts, repeat(1)))


def minus(left: Term, right: Term) -> Term:
    return weighted_sum(((left, 1), (right, -1)))


def times(left: Term, right: Term) -> Term:
    if type(left) is int and left and type(right) is not Sum and isinstance(right, Expr):
        return right if left == 1 else Sum({right: left}, 0)
    if not isinstance(left, Expr):
        return weighted_sum(((right, left),))
    if not isinstance(right, Expr):
        return weighted_sum(((left, right),))
    if isinstance(left, Condition):
        return lookup(left, {0: 0, 1: right})
    if isinstance(right, Condition):
        return lookup(right, {0: 0, 1: left})
    return Product(left, right)


def floor_divide(dividend: Term, divisor: Term, remainder: bool) -> Term:
    if isinstance(dividend, Expr) or isinstance(divisor, Expr):
        return Division(dividend, divisor, remainder)
    return simplest(dividend % divisor if remainder else dividend // divisor)


def curve(tariff: Tariff, time: Term) -> Term:
    """What the tariff has accrued by a whole time."""
    if not isinstance(time, Expr):
        return tariff.accrued(int(time))
    return Curve(time, tariff) if tariff.rates else 0


def as_hinges(node: Curve) -> Term:
    """The same function as a sum of maxima, with one for each of its steps."""
    steps, rates = node.tariff.times, node.tariff.rates
    rises = map(sub, (*rates, 0), (0, *rates))
    return weighted_sum(
        (greatest((0, minus(node.time, step))), rise)
        for step, rise in zip(steps, rises, strict=True)
        if step != ENDLESS
    )


def greatest(operands: Iterable[Term]) -> Term:
    kept: list[Term] = []
    constants: list[Number] = []
    for operand in dict.fromkeys(operands):
        if isinstance(operand, Expr):
            kept.append(operand)
        else:
            constants.append(operand)
    if constants:
        kept.append(simplest(max(constants) + 0))
    return kept[0] if len(kept) == 1 else Greatest(kept)


def least(operands: Iterable[Term]) -> Term:
    return times(-1, greatest(times(-1, operand) for operand in operands))


def absolute(operand: Term) -> Term:
    # The 0 changes no value, but tells every later pass that the result is not negative.
    return greatest((operand, times(-1, operand), 0))


def lookup(index: Expr, options: dict[int, Term]) -> Term:
    """The option at `index`; any value where `index` is not among them."""
    values = list(options.values())
    if not values:
        return False
    kinds = set(map(type, values))
    if kinds == {bool}:
        return among(index, [code for code, value in options.items() if value])
    if all(issubclass(kind, (bool, Condition)) for kind in kinds):
        truths: dict[int, Any] = options
        return all_of(implies(among(index, [code]), value) for code, value in truths.items())
    if all(value is values[0] for value in values):
        return values[0]
    if not any(issubclass(kind, Expr) for kind in kinds):
        points: list[Any] = list(options.items())
        (x0, y0), (x1, y1) = points[:2]
        slope = y1 - y0 if x1 - x0 == 1 else Fraction(y1 - y0, x1 - x0)
        # A fractional slope would hide that the result is whole.
        is_exact = slope.denominator == 1 or Fraction in kinds
        if is_exact and all(y == y0 + slope * (x - x0) for x, y in points[2:]):
            return weighted_sum(((index, slope), (y0 - slope * x0, 1)))
    return Lookup(index, options)


def conditional(condition: Truth, then: Term, otherwise: Term) -> Term:
    if isinstance(condition, bool):
        return then if condition else otherwise
    return lookup(condition, {0: otherwise, 1: then})


def compare(left: Term, relation: str, right: Term) -> Truth:
    if relation == "!=":
        return negation(compare(left, "==", right))
    if relation in (">", ">="):
        left, relation, right = right, "<" if relation == ">" else "<=", left
    kind: Any = relation
    if type(right) is int and type(left) is not Sum and isinstance(left, Expr):
        return Comparison(Sum({left: 1}, -right), kind)
    if type(left) is int and type(right) is not Sum and isinstance(right, Expr):
        return Comparison(Sum({right: -1}, left), kind)
    if (
        relation == "=="
        and isinstance(left, (Condition, bool))
        and isinstance(right, (Condition, bool))
    ):
        return equivalent(left, right)
    gap = minus(left, right)
    if not isinstance(gap, Expr):
        return gap == 0 if relation == "==" else gap < 0 if relation == "<" else gap <= 0
    return Comparison(gap if isinstance(gap, Sum) else Sum({gap: 1}, 0), kind)


def within(low: Term, value: Term, high: Term) -> Truth:
    if low is high or low == high:
        return compare(value, "==", low)
    return all_of((compare(low, "<=", value), compare(value, "<=", high)))


def among(value: Expr, candidates: Iterable[Number]) -> Truth:
    if len(ordered := list(candidates)) > 1:
        ordered = sorted(set(ordered))
    if isinstance(value, Condition):
        if 0 in ordered:
            return True if 1 in ordered else negation(value)
        return value if 1 in ordered else False
    if len(ordered) == 1:
        return compare(value, "==", ordered[0])
    runs: list[list[Number]] = []
    is_whole = bool(ordered) and is_integral(value)
    if is_whole and ordered[-1] - ordered[0] == len(ordered) - 1 and {*map(type, ordered)} == {int}:
        return within(ordered[0], value, ordered[-1])
    for candidate in ordered:
        if is_whole and runs and runs[-1][1] + 1 == candidate and isinstance(candidate, int):
            runs[-1][1] = candidate
        else:
            runs.append([candidate, candidate])
    return any_of(within(low, value, high) for low, high in runs)


def negation(truth: Truth) -> Truth:
    if isinstance(truth, bool):
        return not truth
    return truth.operand if isinstance(truth, Not) else Not(truth)


def all_of(truths: Iterable[Truth]) -> Truth:
    return _junction(truths, True)


def any_of(truths: Iterable[Truth]) -> Truth:
    return _junction(truths, False)


def _junction(truths: Iterable[Truth], every: bool) -> Truth:
    kept: list[Any] = list(truths)
    if (not every) in kept:
        return not every
    if every in kept:
        kept = [truth for truth in kept if truth is not every]
    return Junction(kept, every) if len(kept) > 1 else kept[0] if kept else every


def implies(premise: Truth, conclusion: Truth) -> Truth:
    return any_of((negation(premise), conclusion))


def equivalent(left: Truth, right: Truth) -> Truth:
    if isinstance(left, bool):
        return right if left else negation(right)
    if isinstance(right, bool):
        return left if right else negation(left)
    return Equivalence(left, right)


def presence(task: Task) -> Truth:
    return Presence(task) if task.optional else True


def in_mode(task: Task, position: int) -> Truth:
    return all_of((presence(task), compare(TaskValue(task, "mode"), "==", position)))


def gap_between(first: Task, second: Task, from_end: bool) -> Term:
    return minus(TaskValue(second, "start"), TaskValue(first, "end" if from_end else "start"))


def lag_holds(first: Task, second: Task, from_end: bool, low: Term, high: Term | None) -> Truth:
    """What a Precedence means, for lags that may also depend on a decision."""
    gap = gap_between(first, second, from_end)
    fits = compare(low, "<=", gap) if high is None else within(low, gap, high)
    return implies(all_of(map(presence, (first, second))), fits)


def is_integral(term: Term) -> bool:
    """Whether the term is whole by its form, whatever the decisions."""
    if type(term) is int or type(term) is IntVariable or type(term) is TaskValue:
        return True
    pending, seen = [term], set()
    while pending:
        node = pending.pop()
        if type(node) is Fraction:  # `isinstance` is slow for an abstract number
            return False
        if not isinstance(node, Expr) or isinstance(node, Condition) or node in seen:
            continue
        seen.add(node)
        if isinstance(node, Sum):
            pending += (node.constant, *node.terms.values())
        if isinstance(node, Lookup):
            pending += node.options.values()
        elif not isinstance(node, Division) or node.remainder:
            pending += operands_of(node)
    return True


def denominator(term: Term) -> int:
    """A number whose multiple of the term is whole, whatever the decisions."""
    known: dict[Expr, int] = {}

    def of(node: Term) -> int:
        if not isinstance(node, Expr):
            return node.denominator
        if isinstance(node, Condition) or (isinstance(node, Division) and not node.remainder):
            return 1
        if node not in known and isinstance(node, Sum):
            parts = (weight.denominator * of(x) for x, weight in node.terms.items())
            known[node] = lcm(node.constant.denominator, *parts)
        elif node not in known:
            operands = node.options.values() if isinstance(node, Lookup) else operands_of(node)
            own = list(map(of, operands))
            known[node] = prod(own) if isinstance(node, Product) else lcm(*own)
        return known[node]

    return of(term)
