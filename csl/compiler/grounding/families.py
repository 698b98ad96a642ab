"""Numbers the families that setup times refer to."""

from __future__ import annotations

from csl.compiler.grounding.conversions import as_number, leaves_of, over_options
from csl.compiler.grounding.values import Choice, Key, Misuse, Value, is_decided, key_of, label_of
from csl.model.expressions import Condition, Expr, IntVariable, Label, Lookup, Sum, Term

_MOST_VALUES = 1000


class Families:
    """In `setup(f, g)`, the family of tasks that have none is the empty text."""

    def __init__(self, labels: list[Label | None]) -> None:
        self.labels = labels
        self.values: list[Value] = [""]
        self.codes: dict[Key, int] = {}
        self.of_tasks = 1  # those from here on are only some resource's initial or final one

    def encode(self, value: Value) -> tuple[Term, list[int]]:
        """The family's number, and the numbers that it can be."""
        if not is_decided(value):
            code = self.code(value)
            self.of_tasks = len(self.values)
            return code, [code]
        if isinstance(value, Expr):
            value = Choice(value, {number: number for number in _values_of(value)})
        chosen = as_number(over_options(value, self.code))
        self.of_tasks = len(self.values)
        return chosen, sorted(set(map(self.code, leaves_of(value))))

    def code(self, value: Value) -> int:
        key = key_of(value)
        if key not in self.codes:
            self.codes[key] = len(self.values)
            self.values.append(value)
            self.labels.append(label_of(value))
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
