"""Turns a value into the kind that an operator or a line needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from csl.compiler import algebra
from csl.compiler.grounding.values import (
    Between,
    Choice,
    Empty,
    Key,
    Maybe,
    Member,
    Misuse,
    NotWhole,
    Set,
    Value,
    key_of,
    unexpected,
)
from csl.model.expressions import Condition, Expr, Term, Truth
from csl.model.flat import Task


def as_number(value: Value) -> Term:
    if isinstance(value, (int, Expr)) or type(value) is Fraction:
        return value
    if type(value) is Member and isinstance(value.key, (int, Fraction)):
        return value.key
    if type(value) is Choice:
        return algebra.lookup(value.index, {k: as_number(v) for k, v in value.options.items()})
    raise unexpected(value, "a number")


def as_truth(value: Value) -> Truth:
    if isinstance(value, (bool, Condition)):
        return value
    raise unexpected(value, "a condition")


def as_constant_truth(value: Value) -> bool:
    if isinstance(value, bool):
        return value
    raise unexpected(value, "a constant condition")


def as_whole(value: Value) -> Term:
    if type(value) is int:
        return value
    number = as_number(value)
    if not algebra.is_integral(number):
        raise NotWhole(number)
    return number if isinstance(number, Expr) else int(number)


def as_integer(value: Value) -> int:
    number = as_whole(value)
    if not isinstance(number, int):
        raise unexpected(value, "a constant number")
    return number


def as_amount(value: Value) -> Term:
    """A duration, an amount or a capacity."""
    number = value if type(value) is int else as_whole(value)
    if isinstance(number, int) and number < 0:
        raise Misuse(f"this is {number}, but it must not be negative")
    return number


def as_task(value: Value) -> Task:
    if not isinstance(value, Task):
        raise unexpected(value, "a constant task" if type(value) is Choice else "a task")
    return value


def ends_of(value: Value) -> tuple[Term, Term] | None:
    """The first and last of a range; None for a single value."""
    if type(value) is Set and isinstance(value.members, range):
        value = value.members
    if type(value) is range:
        return value.start, value.stop - 1
    return (value.low, value.high) if type(value) is Between else None


def choose(index: Expr, options: dict[int, Value]) -> Value:
    """The option at `index`, whatever kind the options are."""
    values = options.values()
    kinds = set(map(type, values))
    if Empty in kinds:
        filled = {k: value for k, value in options.items() if type(value) is not Empty}
        if not filled:
            return next(iter(values))
        stand_in = next(iter(filled.values()))
        absent = Maybe(False, stand_in.value if type(stand_in) is Maybe else stand_in)
        return choose(index, {k: filled.get(k, absent) for k in options})
    if Maybe in kinds:
        maybes = {k: v if type(v) is Maybe else Maybe(True, v) for k, v in options.items()}
        present = algebra.lookup(index, {k: maybe.present for k, maybe in maybes.items()})
        return Maybe(as_truth(present), choose(index, {k: m.value for k, m in maybes.items()}))
    if all(issubclass(kind, (int, Fraction, Expr)) for kind in kinds):
        return algebra.lookup(index, options)
    if any(issubclass(kind, Expr) for kind in kinds):
        return algebra.lookup(index, {k: as_number(value) for k, value in options.items()})
    if Choice not in kinds:
        return Choice(index, options)
    leaves: dict[Key, tuple[int, Value]] = {}

    def code_of(leaf: Value) -> int:
        return leaves.setdefault(key_of(leaf), (len(leaves), leaf))[0]

    merged = algebra.lookup(index, {k: _coded(value, code_of) for k, value in options.items()})
    by_code = dict(leaves.values())
    return Choice(merged, by_code) if isinstance(merged, Expr) else by_code[int(merged)]


def over_options(value: Value, function: Callable[[Value], Value]) -> Value:
    """Applies a function to a value, or to each option of a choice."""
    if type(value) is not Choice:
        return function(value)
    return choose(value.index, {k: function(option) for k, option in value.options.items()})


def leaves_of(value: Value) -> Sequence[Value]:
    return list(value.options.values()) if type(value) is Choice else (value,)


def as_codes(values: Sequence[Value]) -> list[Term]:
    """Numbers that are equal exactly when the values are."""
    if any(isinstance(value, Expr) for value in values):
        return [as_number(key_of(v) if type(v) is str else v) for v in values]
    # Reusing the first choice's own codes makes its index stand for it.
    codes: dict[Key, int] = {}
    if first := next((value for value in values if type(value) is Choice), None):
        for code, option in first.options.items():
            codes.setdefault(key_of(option), code)
    spare = max(codes.values(), default=0) + 1

    def code_of(leaf: Value) -> int:
        return codes.setdefault(key_of(leaf), spare + len(codes))

    return [_coded(value, code_of) for value in values]


def _coded(value: Value, code_of: Callable[[Value], int]) -> Term:
    if type(value) is not Choice:
        return code_of(value)
    return algebra.lookup(value.index, {k: code_of(leaf) for k, leaf in value.options.items()})
