"""Splits the sums that are too wide for one of the engine's variables, such as a large cost.

A wide variable becomes `unit * coarse + fine`, with `fine` from 0 to `unit - 1`. That is one to
one, so no solution is lost or counted twice.
"""

from __future__ import annotations

from typing import NamedTuple

from csl.backends.interface import Values
from csl.model import program as p
from csl.model.program import TRUE, Program, View

MOST_SPLIT = 2**60


class Split(NamedTuple):
    """The coarse part keeps the wide variable's number, and `fine` is a new variable."""

    unit: int
    fine: int


class WideObjective(NamedTuple):
    """The exact objective is `unit` times the program's, plus `fine`, plus `base`."""

    unit: int
    fine: View
    base: int


class Narrowed(NamedTuple):
    program: Program
    splits: dict[int, Split]
    objective: WideObjective | None = None

    def split(self, values: Values) -> list[int]:
        """The original program's values as this one's."""
        narrow = list(values)
        for variable, (unit, _) in self.splits.items():
            narrow[variable], rest = divmod(values[variable], unit)
            narrow.append(rest)
        return narrow

    def joined(self, values: Values) -> list[int]:
        """The reverse of `split`. It drops any later variables."""
        wide = list(values[: len(self.program.lower) - len(self.splits)])
        for variable, (unit, fine) in self.splits.items():
            wide[variable] = unit * values[variable] + values[fine]
        return wide


def narrowed(program: Program, most_value: int) -> Narrowed:
    """Splits the variables past `most_value` that the compiler made and that only sums use."""
    wide = _splittable(program, most_value)
    if not wide:
        return Narrowed(program, {})
    result, splits = program.copy(), {}
    for variable in wide:
        reach = max(-program.lower[variable], program.upper[variable])
        unit = 1 << (reach // most_value).bit_length()
        splits[variable] = Split(unit, len(result.lower))
        result.lower[variable] //= unit
        result.upper[variable] //= unit
        result.lower.append(0)
        result.upper.append(unit - 1)
        result.spans.append(program.spans[variable])
    # Rounding has loosened the bounds, which may be all that holds an earlier objective in place.
    result.constraints += [
        p.Linear(((v, 1),), program.lower[v], program.upper[v], TRUE, program.spans[v])
        for v in wide
    ]
    result.constraints = [
        part
        for c in result.constraints
        for part in (c.spelt_out() if type(c) is p.Indicators and c.variable in splits else (c,))
    ]
    for position, c in enumerate(result.constraints):
        if type(c) is p.Linear or type(c) is p.Unequal:
            for variable, _ in c.terms:
                if variable in splits:
                    result.constraints[position] = c._replace(terms=_split(c.terms, splits))
                    break
    result.atoms = {atom: x for atom, x in program.atoms.items() if atom[0] not in splits}
    signed, base = program.objective or (0, 0)
    if abs(signed) not in splits:
        return Narrowed(result, splits)
    unit, fine = splits[abs(signed)]
    result.objective, result.distance = (signed, 0), None
    if signed > 0:
        return Narrowed(result, splits, WideObjective(unit, (fine, 0), base))
    return Narrowed(result, splits, WideObjective(unit, (-fine, unit - 1), base - unit + 1))


def _splittable(program: Program, most_value: int) -> list[int]:
    if max(max(program.upper), -min(program.lower)) <= most_value:
        return []
    wide = {
        variable
        for variable, (least, most) in enumerate(zip(program.lower, program.upper, strict=True))
        if (most > most_value or -least > most_value)
        and max(most, -least) <= MOST_SPLIT
        and program.names.get(variable, "the objective") == "the objective"
    }
    wide.difference_update(program.shown, program.preferred)
    for constraint in program.constraints:
        if type(constraint) not in (p.Linear, p.Unequal, p.Indicators, p.Clause):
            wide.difference_update(p.variables_in(constraint))
    return sorted(wide)


def _split(terms: p.Terms, splits: dict[int, Split]) -> p.Terms:
    """The coarse part comes second, since the engine takes a sum to define its last term."""
    result: list[tuple[int, int]] = []
    for term in terms:
        if (split := splits.get(term[0])) is None:
            result.append(term)
        else:
            result += ((split.fine, term[1]), (term[0], term[1] * split.unit))
    return tuple(result)
