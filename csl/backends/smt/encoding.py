"""A program as pysmt formulas: in difference logic if it can be, else linear integer arithmetic.

Division and products are rewritten before this, so neither z3's rounding nor its incomplete
nonlinear reasoning comes into play.
"""

from __future__ import annotations

from itertools import combinations
from typing import Any

from pysmt.environment import Environment
from pysmt.typing import BOOL, INT

from csl.compiler.lowering.decompose import decompose
from csl.compiler.lowering.tightening import tightened
from csl.model import program as p
from csl.model.limits import Deadline
from csl.model.program import TRUE, Lit, Program, Terms

Formula = Any

_TAKES = (p.Clause, p.ExactlyOne, p.Linear)
_MOST_PAIRWISE = 6


class Encoding:
    """A 0..1 variable is a Boolean named bN, and any other an integer named xN."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self.environment = Environment()
        self.make = self.environment.formula_manager
        # An empty program is one that will grow.
        self.is_difference_logic = bool(program.constraints)
        self.assertions: list[Formula] = []
        self.symbols: dict[int, Formula] = {}
        self._variables = 0
        self.extend(decompose(tightened(program), _TAKES, deadline))

    def extend(self, program: Program) -> None:
        """Adds the variables that are new, and all of the constraints."""
        make, first = self.make, self._variables
        self.program, self._variables = program, len(program.lower)
        for variable in range(first, self._variables):
            least, most = program.lower[variable], program.upper[variable]
            if (least, most) == (0, 1):
                self.symbols[variable] = make.Symbol(f"b{variable}", BOOL)
            elif least < most:
                self.symbols[variable] = symbol = make.Symbol(f"x{variable}", INT)
                self.assertions += (
                    make.LE(make.Int(least), symbol),
                    make.LE(symbol, make.Int(most)),
                )
        for constraint in program.constraints:
            if isinstance(constraint, p.Linear):
                holds = self.within(constraint.terms, constraint.least, constraint.most)
                is_certain = constraint.when == TRUE
                self.assertions.append(
                    holds if is_certain else make.Or(self.literal(-constraint.when), holds)
                )
            elif isinstance(constraint, (p.Clause, p.ExactlyOne)):
                literals = list(map(self.literal, constraint.literals))
                self.assertions.append(make.Or(literals))
                if isinstance(constraint, p.ExactlyOne):
                    self._at_most_one(literals)

    @property
    def logic(self) -> str:
        return "QF_IDL" if self.is_difference_logic else "QF_LIA"

    def literal(self, literal: Lit) -> Formula:
        if abs(literal) not in self.symbols:
            return self.make.Bool(self.program.lower[abs(literal)] == (literal > 0))
        return self.symbols[literal] if literal > 0 else self.make.Not(self.symbols[-literal])

    def number(self, variable: int, weight: int = 1) -> Formula:
        make, symbol = self.make, self.symbols.get(variable)
        if symbol is None:
            return make.Int(weight * self.program.lower[variable])
        if symbol.is_symbol(BOOL):
            return make.Ite(symbol, make.Int(weight), make.Int(0))
        return symbol if weight == 1 else make.Times(make.Int(weight), symbol)

    def within(self, terms: Terms, least: int | None, most: int | None) -> Formula:
        make = self.make
        fixed = sum(weight * self.program.lower[v] for v, weight in terms if v not in self.symbols)
        terms = tuple(term for term in terms if term[0] in self.symbols)
        least, most = (None if limit is None else limit - fixed for limit in (least, most))
        booleans = [term for term in terms if self.symbols[term[0]].is_symbol(BOOL)]
        if not terms:
            return make.Bool((least is None or least <= 0) and (most is None or most >= 0))
        if booleans and len(terms) <= 3 and len(booleans) >= len(terms) - 2:
            # A case split can turn a small sum into differences.
            (variable, weight), rest = booleans[0], tuple(x for x in terms if x != booleans[0])
            lowered = [None if limit is None else limit - weight for limit in (least, most)]
            cases = self.within(rest, lowered[0], lowered[1]), self.within(rest, least, most)
            return make.Ite(self.symbols[variable], *cases)
        ordered = sorted(terms, key=lambda term: -term[1])
        weights = [weight for _, weight in ordered]
        if weights == [-1]:
            negated = [None if limit is None else -limit for limit in (most, least)]
            return self.within(((terms[0][0], 1),), negated[0], negated[1])
        if weights == [1, -1]:
            total = make.Minus(*(self.symbols[variable] for variable, _ in ordered))
        else:
            total = make.Plus([self.number(variable, weight) for variable, weight in terms])
            self.is_difference_logic &= weights == [1]
        limits = [] if least is None else [make.LE(make.Int(least), total)]
        return make.And(limits + ([] if most is None else [make.LE(total, make.Int(most))]))

    def _at_most_one(self, literals: list[Formula]) -> None:
        make = self.make
        if len(literals) <= _MOST_PAIRWISE:
            self.assertions += [make.Not(make.And(pair)) for pair in combinations(literals, 2)]
            return
        earlier = literals[0]
        for literal in literals[1:]:
            self.assertions.append(make.Not(make.And(earlier, literal)))
            so_far = make.FreshSymbol(BOOL, "any%d")
            self.assertions.append(make.Iff(so_far, make.Or(earlier, literal)))
            earlier = so_far
