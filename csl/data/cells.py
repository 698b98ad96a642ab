"""Reads one cell as the type that the model declares."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from csl.model.limits import MAX_DIGITS
from csl.model.numbers import Number, number_text, simplest
from csl.model.record import record

_TICKS = ("x", "\N{CHECK MARK}", "\N{HEAVY CHECK MARK}")
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0"), False),
}
# Patterns are compiled on first use, since most runs need none.
_UNSIGNED = {
    mark: (
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}'’ ][0-9]{{3}})+)"  # noqa: RUF001
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?:[eE](?P<exponent>[-+]?[0-9]{{1,2}}))?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_SIMPLE = r"([0-9]{1,20})([.,])([0-9]{1,2})"
_NUMBER_LIKE = r"[\W_]*\w{0,3}[\W_]*\d"
_CURRENCY = (
    r"(?:US|AU?|CA?|NZ|HK|R|S)?\$|[€£¥₹₩₽₺₪฿₫₴₦]|zł|Kč|kr\.?|Fr\.|"
    r"EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
)
_AMOUNT = rf"([-+]?) ?({_CURRENCY})? ?([-+]?)([\d.,'’ eE+-]+?) ?({_CURRENCY}|%)?(-?)"  # noqa: RUF001
_SPREADSHEET_ERRORS = frozenset(
    "#N/A #REF! #DIV/0! #VALUE! #NAME? #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #BUSY! "  # noqa: SIM905
    "#CONNECT! #UNKNOWN! #PYTHON! #TIMEOUT! #EXTERNAL! #GETTING_DATA #ERROR! "
    "#NV #WERT! #BEZUG! #ZAHL! #VALEUR! #NOM? #NOMBRE! "
    "#¡VALOR! #¡REF! #¡DIV/0! #¿NOMBRE? #N/D".split()
)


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


def spreadsheet_error(text: str) -> Unreadable:
    return Unreadable(f"the cell holds the error {text}", "mend its formula")


def unless_error(text: str) -> str | Unreadable:
    """A formula's error outlives it, as text, in a pasted value or an export."""
    return spreadsheet_error(text) if text.strip() in _SPREADSHEET_ERRORS else text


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
    if (
        type(cell) is Decimal
        and cell.is_finite()
        and len(text := str(cell)) < 20
        and "E" not in text
    ):
        numerator, denominator = cell.as_integer_ratio()
        return numerator if denominator == 1 else Fraction(numerator, denominator)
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


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_readings(cell))
    return isinstance(cell, (int, float, Decimal, Fraction)) and not isinstance(cell, bool)


def sign_in(text: str) -> str | None:
    """The currency or the % that goes with a number, or that a header has in brackets."""
    text = unicodedata.normalize("NFKC", text).strip(" ()")
    if match := re.fullmatch(_AMOUNT, text):
        return match[2] or match[5]
    return match[1] if (match := re.search(rf"[\[( ]({_CURRENCY})(?:[\]/].*)?$", text)) else None


def currency_code(sign: str) -> str:
    return {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "Fr.": "CHF"}.get(sign, sign)


def to_int(cell: object, decimal_mark: str | None = ".") -> int:
    if type(cell) is int:
        return cell
    number = to_number(cell, decimal_mark)
    if not isinstance(number, int):
        fix = "round it, use a smaller unit, or declare the type as decimal"
        raise BadCell(f"{shown(cell)} is not a whole number", fix)
    return number


def are_ticks(column: Iterable[object]) -> bool:
    """Whether each cell is empty or has a tick, such as X. Those are then false and true."""
    return all(is_blank(cell) or _is_tick(cell) for cell in column)


def _is_tick(cell: object) -> bool:
    return str(cell).strip().casefold().removesuffix("\N{VARIATION SELECTOR-16}") in _TICKS


def to_bool(cell: object, among_ticks: bool = False) -> bool:
    truth = not is_blank(cell) if among_ticks else _TRUTHS.get(str(cell).strip().casefold())
    if truth is None and _is_tick(cell):
        fix = "write true, or else leave the cells that are false empty and tick all the others"
        raise BadCell(f"{shown(cell)} is a tick, and other cells here hold other values", fix)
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
    return unicodedata.normalize("NFC", str(cell).rstrip("\0").strip().replace("\r\n", "\n"))


def items_in(cell: object, is_one_value: Callable[[str], bool]) -> list[object]:
    """The values in a cell that holds a list. A comma parts them only where nothing else does."""
    if isinstance(cell, (list, tuple)):
        return list(cell)
    if not isinstance(cell, str) or is_one_value(cell.strip()):
        return [cell]
    items: list[object] = []
    for part in map(str.strip, re.split(r"[;|\r\n]", cell)):
        items += [part] if is_one_value(part) else map(str.strip, part.split(","))
    return [item for item in items if item]


def decimal_marks_in(cells: Iterable[object]) -> set[str]:
    """The decimal marks shown by numbers that can be read in one way only."""
    marks: set[str] = set()
    for cell in {x for x in cells if type(x) is str and ("," in x or "." in x)}:
        if len(readings := _readings(cell)) == 1:
            marks.update(readings)
    return marks


def _readings(text: str) -> dict[str, Number]:
    """The number's value under each decimal mark that makes sense of it."""
    if text.isascii() and text.isdigit() and len(text) <= MAX_DIGITS:
        return {".": int(text)}
    if match := re.fullmatch(_SIMPLE, text):
        return {match[2]: simplest(Fraction(int(match[1] + match[3]), 10 ** len(match[3])))}
    if not re.match(_NUMBER_LIKE, text):
        return {}
    text = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    if text.startswith("(") and text.endswith(")") and sign_in(text) not in (None, "%"):
        text = f"-{text[1:-1]}"  # as accounts write a debt
    amount = re.fullmatch(_AMOUNT, text) if len(text) <= MAX_DIGITS else None
    if not amount or len(signs := amount[1] + amount[3] + amount[6]) > 1 or all(amount.group(2, 5)):
        return {}
    sign = Fraction(-1 if signs == "-" else 1, 100 if amount[5] == "%" else 1)
    readings = {}
    for mark, pattern in _UNSIGNED.items():
        match = re.fullmatch(pattern, amount[4])
        if match and (match["whole"] or match["fraction"]):
            whole = re.sub(r"\D", "", match["whole"]) or "0"
            exact = Fraction(f"{whole}.{match['fraction'] or 0}e{match['exponent'] or 0}")
            readings[mark] = simplest(sign * exact)
    # Where these signs come first, the decimal mark is a point.
    return {".": readings["."]} if amount[2] in ("$", "£") and "." in readings else readings
