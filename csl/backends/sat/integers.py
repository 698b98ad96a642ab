"""Integers as Booleans: the order encoding (Tamura et al. 2009), or bits for a wide range."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

from csl.model.program import Lit, Program

TRUE = 1
WIDEST_ORDERED = 8192

Clause = list[int]


class Formula:
    """Clauses that are still to be handed to the solver. Variable 1 is true."""

    def __init__(self) -> None:
        self.variables = TRUE
        self.clauses: list[Clause] = [[TRUE]]

    def fresh(self, count: int = 1) -> int:
        """The first of so many new variables."""
        self.variables += count
        return self.variables - count + 1

    def add(self, *literals: int) -> None:
        if TRUE not in literals:
            self.clauses.append([x for x in literals if x != -TRUE] or [-TRUE])


class Ordered:
    """A Boolean for each `x >= v`, where `v` is one of its ascending `values` but the first."""

    def __init__(self, formula: Formula, values: Sequence[int]) -> None:
        self.formula, self.values = formula, values
        self.least, self.most = values[0], values[-1]
        self.is_dense = len(values) == self.most - self.least + 1
        self.first = formula.fresh(len(values) - 1)
        formula.clauses += [[x, -x - 1] for x in self.steps()[:-1]]
        self._bits: list[int] | None = None

    def at_least(self, value: int) -> int:
        if value <= self.least or value > self.most:
            return TRUE if value <= self.least else -TRUE
        rank = value - self.least if self.is_dense else bisect_left(self.values, value)
        return self.first + rank - 1

    def steps(self) -> range:
        return range(self.first, self.first + len(self.values) - 1)

    def bits(self) -> list[int]:
        """The binary digits of `x - least`, lowest first."""
        if self._bits is None:
            self._bits = []
            for place in range((self.most - self.least).bit_length()):
                bit, run = self.formula.fresh(), 1 << place
                self._bits.append(bit)
                for start in range(self.least, self.most + 1, run):
                    digit = bit if (start - self.least) & run else -bit
                    self.formula.add(-self.at_least(start), self.at_least(start + run), digit)
        return self._bits

    def literals_for(self, value: int) -> list[int]:
        return [x if v <= value else -x for x, v in zip(self.steps(), self.values[1:], strict=True)]

    def value_in(self, model: Sequence[int]) -> int:
        return self.values[bisect_left(self.steps(), True, key=lambda x: not is_true(x, model))]


class Binary:
    """The digits of `x - least`, with a comparator for each bound that is asked about."""

    is_dense = True

    def __init__(self, formula: Formula, least: int, most: int) -> None:
        self.formula, self.least, self.most = formula, least, most
        self._bits = [formula.fresh() for _ in range((most - least).bit_length())]
        self._comparators: dict[tuple[int, int], int] = {}
        formula.add(-self._reaches(len(self._bits), most - least + 1))

    def at_least(self, value: int) -> int:
        return -TRUE if value > self.most else self._reaches(len(self._bits), value - self.least)

    def _reaches(self, places: int, number: int) -> int:
        """A literal for: the lowest `places` digits make at least `number`."""
        if number <= 0 or number >> places:
            return TRUE if number <= 0 else -TRUE
        if (places, number) not in self._comparators:
            top, half = self._bits[places - 1], 1 << places - 1
            rest, result = self._reaches(places - 1, number % half), self.formula.fresh()
            sign = 1 if number >= half else -1  # `top and rest`, or else `top or rest`
            self.formula.add(-sign * result, sign * top)
            self.formula.add(-sign * result, sign * rest)
            self.formula.add(sign * result, -sign * top, -sign * rest)
            self._comparators[places, number] = result
        return self._comparators[places, number]

    def bits(self) -> list[int]:
        return self._bits

    def literals_for(self, value: int) -> list[int]:
        return [x if (value - self.least) >> n & 1 else -x for n, x in enumerate(self._bits)]

    def value_in(self, model: Sequence[int]) -> int:
        return self.least + sum(is_true(x, model) << n for n, x in enumerate(self._bits))


class Integers(list[Ordered | Binary]):
    """The encoding of each variable of a program."""

    def grow(self, formula: Formula, program: Program, listed: dict[int, list[int]]) -> None:
        """Adds the new variables. `listed` holds the values of those that can take only a few."""
        for variable in range(len(self), len(program.lower)):
            least, most = program.lower[variable], program.upper[variable]
            if values := [x for x in listed.get(variable, ()) if least <= x <= most]:
                self.append(Ordered(formula, values))
            elif most - least <= WIDEST_ORDERED:
                self.append(Ordered(formula, range(least, most + 1)))
            else:
                self.append(Binary(formula, least, most))

    def literal(self, literal: Lit) -> int:
        return self[literal].at_least(1) if literal > 0 else -self[-literal].at_least(1)

    def at_least(self, variable: int, value: int) -> int:
        """`variable` is negative for a variable's negation."""
        if variable >= 0:
            return self[variable].at_least(value)
        return -self[-variable].at_least(1 - value)


def is_true(variable: int, model: Sequence[int]) -> bool:
    """A solver leaves out the last variables if no clause mentions them."""
    return variable <= len(model) and model[variable - 1] > 0
