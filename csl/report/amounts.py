"""Costs and objectives as people read them. Only JSON keeps every digit."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from csl.model.clock import Clock
from csl.model.glossary import LENGTH, MOMENT
from csl.model.numbers import Reported, number_text

_MOST_PLACES = 4


def rounded(value: Reported, is_money: bool = False) -> int | Decimal:
    """To two places, or else four digits. A short decimal stays as it is, unless it is money."""
    exact = Fraction(value)
    if not is_money and (exact * 10**_MOST_PLACES).denominator == 1:
        return value if isinstance(value, (int, Decimal)) else Decimal(number_text(value))
    places = 2
    while not is_money and abs(exact) * 10**places < 1000:
        places += 1
    digits = int(abs(exact) * 10**places + Fraction(1, 2))
    return Decimal(f"{'-' * (exact < 0 < digits)}{digits}e-{places}")


def in_unit(value: Reported, unit: str | None, clock: Clock | None) -> str | None:
    """None if it is just a number."""
    if unit in (LENGTH, MOMENT):
        return clock and (clock.length_text if unit == LENGTH else clock.text)(Fraction(value))
    return unit and f"{number_text(rounded(value, True))} {unit}"


def is_money(unit: str | None) -> bool:
    return unit not in (None, LENGTH, MOMENT)
