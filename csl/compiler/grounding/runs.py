"""The lengths of runs of conditions that hold, as rosters limit them."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, negation
from csl.compiler.grounding.values import Value
from csl.model.expressions import Expr, Greatest, Term, Truth
from csl.model.numbers import Number
from csl.model.record import record


class Cyclic(list[Truth]):
    """Conditions of which the first follows the last."""


@record
class Run(Greatest):
    """Its one operand is its value. A bound on it is better said of stretches of `truths`."""

    truths: Sequence[Truth]
    is_longest: bool
    is_cyclic: bool

    def at_least(self, length: int) -> Truth:
        truths, size = self.truths, len(self.truths)
        if not 0 < length <= size:
            return length <= 0
        if self.is_cyclic:
            truths = [*truths, *truths]
        if self.is_longest:
            starts = range(size if self.is_cyclic else size - length + 1)
            return any_of(all_of(truths[n : n + length]) for n in starts)
        # A run that starts after the first place goes on for so long, or to the last.
        return all_of(
            any_of((truths[first - 1], negation(truths[first]), later))
            for first in range(1, size + self.is_cyclic)
            for later in truths[first + 1 : first + length]
        )


def longest_run(truths: Sequence[Truth], is_cyclic: bool) -> Term:
    longest = algebra.greatest([0, *_lengths([*truths, *truths] if is_cyclic else truths, 0)])
    value = algebra.least((longest, len(truths))) if is_cyclic else longest
    return _marked(value, truths, True, is_cyclic)


def shortest_run(truths: Sequence[Truth], is_cyclic: bool) -> Term:
    """Of those that touch neither end, or else the number of truths."""
    size = len(truths)
    # Going round twice and one further shows each run of a cycle between two other places.
    row = [*truths, *truths, *truths[:1]] if is_cyclic else truths
    # A run from the first place starts out too long to count.
    ended = [
        algebra.conditional(all_of((holds, negation(following))), length, size)
        for holds, following, length in zip(row, row[1:], _lengths(row, size), strict=False)
    ]
    return _marked(algebra.least([size, *ended]), truths, False, is_cyclic)


def compare_run(left: Value, relation: str, right: Value) -> Truth | None:
    """None unless this is an inequality between a run's length and a constant."""
    if type(right) is Run and isinstance(left, Number):
        return compare_run(right, relation.translate(str.maketrans("<>", "><")), left)
    if type(left) is not Run or not isinstance(right, Number):
        return None
    reaches = left.at_least(ceil(right) if relation in (">=", "<") else floor(right) + 1)
    return reaches if relation[0] == ">" else negation(reaches)


def _lengths(truths: Sequence[Truth], length: Term) -> list[Term]:
    """Of the run that ends at each place, given that of the one before the first."""
    lengths = []
    for holds in truths:
        lengths.append(length := algebra.conditional(holds, algebra.total((length, 1)), 0))
    return lengths


def _marked(value: Term, truths: Sequence[Truth], is_longest: bool, is_cyclic: bool) -> Term:
    return Run([value], truths, is_longest, is_cyclic) if isinstance(value, Expr) else value
