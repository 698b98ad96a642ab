"""Exact numbers, and the form in which users see them."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

Number = int | Fraction
Reported = int | Decimal | Fraction


def simplest(number: Number) -> Number:
    return number.numerator if number.denominator == 1 else number


def reported(number: Number) -> Reported:
    """An int if whole, a Decimal if the digits end, else the Fraction."""
    if number.denominator == 1:
        return int(number)
    places = number.denominator.bit_length()
    digits, rest = divmod(number.numerator * 10**places, number.denominator)
    if rest:
        return number
    while digits % 10 == 0:
        digits, places = digits // 10, places - 1
    return Decimal(f"{digits}e-{places}")


def number_text(number: Reported) -> str:
    shown = reported(number) if isinstance(number, Fraction) else number
    return f"{shown:f}" if isinstance(shown, Decimal) else str(shown)
