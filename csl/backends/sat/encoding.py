"""A program as clauses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from csl.backends.interface import Values
from csl.backends.magnitudes import check_magnitudes
from csl.backends.sat.integers import Binary, Clause, Formula, Integers
from csl.backends.sat.size import check_size
from csl.backends.sat.sums import Sums
from csl.compiler.lowering.decompose import decompose
from csl.compiler.lowering.tightening import tightened
from csl.model import program as p
from csl.model.limits import Deadline
from csl.model.program import Program

_TAKES = (p.Clause, p.ExactlyOne, p.Linear)
_MOST = 2**59  # the pseudo-Boolean encoders count in 64 bits
_MOST_LISTED = 64
_BATCH = 100_000


class Encoding:
    def __init__(self, program: Program, deadline: Deadline) -> None:
        program = tightened(program)
        check_size(program)
        listed = _listed_values(program)
        program, self._total = _with_ceiling(program)
        self.program = decompose(program, _TAKES, deadline)
        check_magnitudes(self.program, "sat", _MOST, _MOST)
        self.formula = Formula()
        self.integers = Integers()
        self.integers.grow(self.formula, self.program, listed)
        self._sums = Sums(self.formula, self.integers)

    def extend(self, more: Program) -> None:
        """`batches` then gives the clauses of the new constraints."""
        check_magnitudes(more, "sat", _MOST, _MOST)
        self.program = more
        self.integers.grow(self.formula, more, {})

    def batches(self) -> Iterator[list[Clause]]:
        """The clauses, a part at a time, so that they are never all held as Python lists."""
        formula, literal = self.formula, self.integers.literal
        for constraint in self.program.constraints:
            if type(constraint) is p.Linear:
                self._sums.post(constraint)
            elif isinstance(constraint, (p.Clause, p.ExactlyOne)):
                literals = list(map(literal, constraint.literals))
                formula.add(*literals)
                if isinstance(constraint, p.ExactlyOne):
                    self._at_most_one(literals)
            if len(formula.clauses) > _BATCH:
                yield self.take_clauses()
        yield self.take_clauses()

    def take_clauses(self) -> list[Clause]:
        clauses, self.formula.clauses = self.formula.clauses, []
        return clauses

    def objective_at_most(self, value: int) -> int:
        variable, offset = self.program.objective or (0, 0)
        return -self.integers.at_least(variable, value - offset + 1)

    def aiming_at(self, value: int) -> list[int]:
        """Assumptions that leave the solutions with an objective of at most `value`."""
        variable, offset = self.program.objective or (0, 0)
        if self._total is None or not self.program.least(
            (variable, offset)
        ) <= value <= self.program.most((variable, offset)):
            return [self.objective_at_most(value)]
        integer, ceiling = (
            self.integers[abs(variable)],
            (value - offset) * (1 if variable > 0 else -1),
        )
        if isinstance(integer, Binary):
            return integer.literals_for(ceiling)
        return [integer.at_least(ceiling), -integer.at_least(ceiling + 1)]

    def values_in(self, model: Sequence[int]) -> Values:
        values = [integer.value_in(model) for integer in self.integers]
        if self._total and self.program.objective:
            variable, total = self.program.objective[0], sum(values[v] * w for v, w in self._total)
            values[abs(variable)] = total if variable > 0 else -total
        return values

    def literals_for(self, values: Values) -> list[int]:
        pairs = zip(self.integers, values, strict=False)
        return [literal for integer, value in pairs for literal in integer.literals_for(value)]

    def differing_from(self, values: Values) -> Clause:
        """The clause that some shown variable has another value."""
        clause = []
        for variable in self.program.shown:
            integer, value = self.integers[variable], values[variable]
            if isinstance(integer, Binary):
                clause += [-literal for literal in integer.literals_for(value)]
            else:
                clause += (-integer.at_least(value), integer.at_least(value + 1))
        return clause

    def _at_most_one(self, literals: list[int]) -> None:
        true = literals.count(1)
        self._sums.at_most([(x, 1) for x in literals if abs(x) != 1], 1 - true)


def _listed_values(program: Program) -> dict[int, list[int]]:
    listed = {}
    for c in program.constraints:
        if isinstance(c, p.Element) and c.target[0] > 0 and not any(v for _, (v, _) in c.options):
            listed[c.target[0]] = sorted({value - c.target[1] for _, (_, value) in c.options})
    return {variable: values for variable, values in listed.items() if len(values) <= _MOST_LISTED}


def _with_ceiling(program: Program) -> tuple[Program, p.Terms | None]:
    """Makes a summed objective's variable a mere ceiling on the sum, whose terms are returned.

    Assuming one value for the ceiling then propagates as a constant bound would.
    """
    equation = program.objective_equation()
    if equation is None or program.objective is None or len(equation.terms) <= 3 or equation.most:
        return program, None
    signed, (variable, weight) = program.objective[0], equation.terms[-1]
    if any(variable in p.variables_in(c) for c in program.constraints if c is not equation):
        return program, None
    sign = 1 if signed > 0 else -1
    total = tuple((v, -sign * weight * coefficient) for v, coefficient in equation.terms[:-1])
    result = program.copy()
    result.constraints.remove(equation)
    result.constraints.append(p.Linear((*total, (variable, -sign)), None, 0, p.TRUE, equation.span))
    result.constraints.append(
        p.Linear(total, program.least((signed, 0)), None, p.TRUE, equation.span)
    )
    return result, total
