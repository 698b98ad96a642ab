"""Reads one cell as the type that the model declares."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from csl.model.limits import MAX_DIGITS
from csl.model.numbers import Number, number_text, simplest
from csl.model.record import record

_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0"), False),
}
_UNSIGNED = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}'’ ][0-9]{{3}})+)"  # noqa: RUF001
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?:[eE](?P<exponent>[-+]?[0-9]{{1,2}}))?"
    )
    for mark, group in ((".", ","), (",", "."))
}


class BadCell(Exception):
    def __init__(self, problem: str, fix: str | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.fix = fix


@record
class Unreadable:
    """A cell with no value to give. It is an error only if the model reads it."""

    problem: str
    fix: str


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def shown(cell: object) -> str:
    if isinstance(cell, (list, tuple, dict)):
        return "an object" if isinstance(cell, dict) else "a list"
    if isinstance(cell, bool):
        return str(cell).lower()
    return number_text(cell) if isinstance(cell, Fraction) else f"'{str(cell).strip()[:60]}'"


def to_number(cell: object, decimal_mark: str | None = ".") -> Number:
    if isinstance(cell, (int, Fraction)) and not isinstance(cell, bool):
        return cell
    # A float's shortest form is the decimal that its author meant.
    if isinstance(cell, (float, Decimal)):
        cell, decimal_mark = str(cell), "."
    readings = _readings(cell) if isinstance(cell, str) else {}
    if not readings:
        raise BadCell(f"{shown(cell)} is not a number", "write digits alone, such as 12 or 3.5")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal_mark is None:
        either = " or ".join(map(number_text, readings.values()))
        fix = "leave out the thousands separator, or write another number of decimals"
        raise BadCell(f"{shown(cell)} could mean {either}", fix)
    return readings[decimal_mark]


def to_int(cell: object, decimal_mark: str | None = ".") -> int:
    if type(cell) is int:
        return cell
    number = to_number(cell, decimal_mark)
    if not isinstance(number, int):
        fix = "round it, use a smaller unit, or declare the type as decimal"
        raise BadCell(f"{shown(cell)} is not a whole number", fix)
    return number


def to_bool(cell: object) -> bool:
    truth = _TRUTHS.get(str(cell).strip().casefold())
    if truth is None:
        raise BadCell(f"{shown(cell)} is not a Boolean", "write true or false, yes or no, 1 or 0")
    return truth


def to_text(cell: object) -> str:
    if isinstance(cell, (list, tuple, dict)):
        raise BadCell(f"expected a single value, not {shown(cell)}")
    if isinstance(cell, (float, Decimal, Fraction)):
        return number_text(to_number(cell))
    if isinstance(cell, bool):
        return str(cell).lower()
    return unicodedata.normalize("NFC", str(cell).strip())


def decimal_marks_in(cells: Iterable[object]) -> set[str]:
    """The decimal marks shown by numbers that can be read in one way only."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = _readings(cell)
            if len(readings) == 1:
                marks.update(readings)
    return marks


def _readings(text: str) -> dict[str, Number]:
    """The number's value under each decimal mark that makes sense of it."""
    if text.isascii() and text.isdigit() and len(text) <= MAX_DIGITS:
        return {".": int(text)}
    text = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    sign = -1 if text.startswith("-") else 1
    digits = text[1:] if text.startswith(("+", "-")) else text
    readings = {}
    for mark, pattern in _UNSIGNED.items():
        match = pattern.fullmatch(digits) if len(digits) <= MAX_DIGITS else None
        if match and (match["whole"] or match["fraction"]):
            whole = re.sub(r"\D", "", match["whole"]) or "0"
            exact = Fraction(f"{whole}.{match['fraction'] or 0}e{match['exponent'] or 0}")
            readings[mark] = simplest(sign * exact)
    return readings
