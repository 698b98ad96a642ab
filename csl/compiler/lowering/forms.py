"""Linear forms with exact coefficients, and their scaling to integers."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntFlag
from math import lcm

from csl.model.numbers import Number
from csl.model.program import View

Form = list[tuple[View, Number]]


class Side(IntFlag):
    """How a lowered value must relate to the true one. It can always equal it.

    A value that is only ever pushed down, such as a minimised makespan, needs no upper link.
    """

    ABOVE = 1
    BELOW = 2
    EXACT = 3


# Reading a member off its class is slow enough to show in a large model.
ABOVE, BELOW, EXACT = Side.ABOVE, Side.BELOW, Side.EXACT
OPPOSITE = {ABOVE: BELOW, BELOW: ABOVE, EXACT: EXACT}


def constant(number: Number) -> Form:
    return [((0, 1), number)]


def denominator_of(forms: Iterable[Form]) -> int:
    return lcm(*{weight.denominator for form in forms for _, weight in form})


def scaled(form: Form, scale: int) -> list[tuple[View, int]]:
    """`scale` must make every weight whole."""
    return [(view, weight.numerator * scale // weight.denominator) for view, weight in form]
