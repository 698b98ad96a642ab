"""Numbers the families that setup times refer to."""

from __future__ import annotations

from csl.compiler.grounding.conversions import as_number, leaves_of, over_options
from csl.compiler.grounding.values import Choice, Key, Misuse, Value, key_of, key_text
from csl.model.expressions import Condition, Expr, IntVariable, Lookup, Sum, Term
from csl.model.flat import Task

_MOST_VALUES = 1000


class Families:
    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.values: list[Value] = []
        self.codes: dict[Key, int] = {}
        self.possible: dict[Task, list[int]] = {}

    def encode(self, value: Value) -> tuple[Term, list[int]]:
        """The family's number, and the numbers that it can be."""
        if isinstance(value, Expr):
            value = Choice(value, {number: number for number in _values_of(value)})
        code = as_number(over_options(value, self._code))
        return code, sorted(set(map(self._code, leaves_of(value))))

    def _code(self, value: Value) -> int:
        key = key_of(value)
        if key not in self.codes:
            self.codes[key] = len(self.values)
            self.values.append(value)
            self.names.append(key_text(key))
        return self.codes[key]


def _values_of(term: Term) -> list[int]:
    match term:
        case int():
            return [term]
        case Condition():
            return [0, 1]
        case IntVariable() if len(term.domain[: _MOST_VALUES + 1]) <= _MOST_VALUES:
            return list(term.domain)
        case Lookup():
            return sorted(
                {value for option in term.options.values() for value in _values_of(option)}
            )
        case Sum(constant=int(constant)) if len(term.terms) == 1:
            ((inner, scale),) = term.terms.items()
            if isinstance(scale, int):
                return [constant + scale * value for value in _values_of(inner)]
    fix = f"use a variable with at most {_MOST_VALUES} values, and require it to equal this"
    raise Misuse("cannot list the families that this may be", fix)
