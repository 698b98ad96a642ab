"""Linear constraints as clauses, each in the encoding that its size allows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, pairwise
from math import prod

from pysat.card import CardEnc
from pysat.card import EncType as Cardinality
from pysat.formula import CNF
from pysat.pb import EncType as PseudoBoolean
from pysat.pb import PBEnc

from csl.backends.sat.integers import TRUE, WIDEST_ORDERED, Binary, Formula, Integers, Ordered
from csl.model.program import Linear

MOST_DIRECT_CLAUSES = 60_000
CLAUSES_PER_DIGIT = 12  # of an adder
_MOST_STEPS = 10
_MOST_PAIRWISE = 6
_MOST_DIAGRAM_NODES = 100_000
_MOST_DIGITS_TO_SORT = 3000

Weighted = list[tuple[int, int]]


def direct_clauses(widths: Sequence[int]) -> int | None:
    """The clauses that bound a sum with no helper variable, if they are few enough."""
    if len(widths) > 3 or any(width > WIDEST_ORDERED for width in widths):
        return None
    count = prod(width + 1 for width in sorted(widths)[:-1])
    return count if count <= MOST_DIRECT_CLAUSES else None


class Sums:
    def __init__(self, formula: Formula, integers: Integers) -> None:
        self.formula = formula
        self.integers = integers

    def post(self, linear: Linear) -> None:
        integers, unless = self.integers, -self.integers.literal(linear.when)
        terms = sorted(linear.terms, key=lambda term: self._width(term[0]))
        fixed = sum(weight * integers[v].least for v, weight in terms if not self._width(v))
        terms = [term for term in terms if self._width(term[0])]
        least, most = (None if x is None else x - fixed for x in (linear.least, linear.most))
        if unless == TRUE:
            return
        if len(terms) > 1 and direct_clauses([self._width(v) for v, _ in terms]) is None:
            self._post_weighted(terms, least, most, unless)
            return
        for sign, limit in ((1, most), (-1, least)):
            if limit is not None:
                signed = [(v if sign * weight > 0 else -v, abs(weight)) for v, weight in terms]
                self._at_most(signed, sign * limit, [] if unless == -TRUE else [unless])

    def _width(self, variable: int) -> int:
        return self.integers[abs(variable)].most - self.integers[abs(variable)].least

    def _range(self, variable: int) -> tuple[int, int]:
        integer = self.integers[abs(variable)]
        return (integer.least, integer.most) if variable > 0 else (-integer.most, -integer.least)

    def _at_most(self, terms: Weighted, most: int, unless: list[int]) -> None:
        """For each least value of the first terms, a clause that bounds the last."""
        if not terms:
            self.formula.add(*unless, TRUE if most >= 0 else -TRUE)
            return
        (variable, weight), *rest = terms
        at_least = self.integers.at_least
        if not rest:
            self.formula.add(*unless, -at_least(variable, most // weight + 1))
            return
        low, high = self._range(variable)
        rest_low, rest_high = (sum(w * self._range(v)[end] for v, w in rest) for end in (0, 1))
        first, last = (
            max(low, (most - rest_high) // weight + 1),
            min(high, (most - rest_low) // weight),
        )
        self.formula.add(*unless, -at_least(variable, last + 1))
        is_dense = all(self.integers[abs(v)].is_dense for v, _ in terms)
        if (
            len(rest) == 1
            and is_dense
            and weight == rest[0][1] == 1
            and max(first, low + 1) <= last
        ):
            # Both literals move by one variable for each value, so no lookup is needed.
            if first == low:
                self._at_most(rest, most - low, unless)
            first = max(first, low + 1)
            x, y = -at_least(variable, first), -at_least(rest[0][0], most - first + 1)
            self.formula.clauses += [[x - n, y + n, *unless] for n in range(last - first + 1)]
            return
        for value in range(first, last + 1):
            excuse = [-at_least(variable, value)] if value > low else []
            self._at_most(rest, most - weight * value, unless + excuse)

    def _post_weighted(
        self, terms: Weighted, least: int | None, most: int | None, unless: int
    ) -> None:
        digits: Weighted = []
        base = 0
        for variable, weight in terms:
            integer = self.integers[variable]
            base += weight * integer.least
            for literal, scale in _digits_of(integer):
                digits.append((literal if weight > 0 else -literal, abs(weight) * scale))
                base += min(0, weight * scale)
        total = sum(weight for _, weight in digits)
        if most is not None:
            self.at_most(digits, most - base, unless)
        if least is not None:
            self.at_most([(-x, weight) for x, weight in digits], total - least + base, unless)

    def at_most(self, digits: Weighted, most: int, unless: int = -TRUE) -> None:
        formula = self.formula
        if most < 0:
            formula.add(unless)
            return
        for literal in (literal for literal, weight in digits if weight > most):
            formula.add(unless, -literal)
        digits = [(literal, weight) for literal, weight in digits if weight <= most]
        literals, weights = [x for x, _ in digits], [weight for _, weight in digits]
        if sum(weights) <= most:
            return
        if sum(weights) - min(weights) <= most:
            formula.add(unless, *[-literal for literal in literals])
        elif len(digits) <= _MOST_PAIRWISE and 2 * min(weights) > most:
            for first, second in combinations(literals, 2):
                formula.add(unless, -first, -second)
        elif min(weights) == max(weights):
            count = most // weights[0]
            is_small = min(count, len(literals) - count) <= 8
            encoding = Cardinality.seqcounter if is_small else Cardinality.kmtotalizer
            self._keep(
                CardEnc.atmost(literals, count, top_id=formula.variables, encoding=encoding), unless
            )
        else:
            encoding = _choose(digits, most)
            self._keep(
                PBEnc.leq(digits, bound=most, top_id=formula.variables, encoding=encoding), unless
            )

    def _keep(self, encoded: CNF, unless: int) -> None:
        self.formula.variables = max(self.formula.variables, encoded.nv)
        clauses = encoded.clauses
        self.formula.clauses += (
            clauses if unless == -TRUE and all(clauses) else [[*c, unless] for c in clauses]
        )


def _digits_of(integer: Ordered | Binary) -> Weighted:
    """Steps pass a bound on to the sum, which bits do not, but there are more of them."""
    if isinstance(integer, Ordered) and (
        len(integer.values) <= _MOST_STEPS or not integer.is_dense
    ):
        rises = (after - before for before, after in pairwise(integer.values))
        return list(zip(integer.steps(), rises, strict=True))
    return [(bit, 1 << place) for place, bit in enumerate(integer.bits())]


def _choose(digits: Weighted, most: int) -> int:
    """A decision diagram propagates best, and an adder is smallest (Eén and Sörensson 2006)."""
    room = min(most, sum(weight for _, weight in digits) - most)
    if len(digits) * min(room, 2 ** (len(digits) // 2)) <= _MOST_DIAGRAM_NODES:
        return int(PseudoBoolean.bdd)
    ones = sum(weight.bit_count() for _, weight in digits)
    return int(PseudoBoolean.binmerge if ones <= _MOST_DIGITS_TO_SORT else PseudoBoolean.adder)
