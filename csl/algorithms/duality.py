"""Turns floating-point multipliers into an exact bound (Neumaier and Shcherbina 2004)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

from csl.model.program import Terms, View

_SCALE = 2**64


class Row(NamedTuple):
    """A sum and its limits, each a whole number or infinite."""

    terms: Terms
    least: float
    most: float


def proved_bound(
    objective: View,
    rows: Sequence[Row],
    multipliers: Sequence[float],
    lower: Sequence[int],
    upper: Sequence[int],
) -> int:
    """No whole values within the rows and bounds cost less. Poor multipliers only weaken that."""
    variable, offset = objective
    total = offset * _SCALE
    costs = Counter({abs(variable): _SCALE if variable > 0 else -_SCALE} if variable else {})
    for (terms, least, most), multiplier in zip(rows, multipliers, strict=True):
        side = least if multiplier > 0 else most
        if multiplier and abs(side) != inf and isfinite(multiplier * _SCALE):
            factor = round(multiplier * _SCALE)
            total += factor * int(side)
            for column, weight in terms:
                costs[column] -= factor * weight
    total += sum(cost * (lower if cost > 0 else upper)[column] for column, cost in costs.items())
    return -(-total // _SCALE)
