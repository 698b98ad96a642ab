"""Tables, and their form as aligned text."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from csl.model.diagnostics import width
from csl.model.numbers import number_text
from csl.report.amounts import rounded


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def cell_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (Decimal, Fraction)):
        return number_text(value if isinstance(value, Decimal) else rounded(value))
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    text = "" if value is None else str(value)
    # A key from a data file must not move the cursor or break the row.
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def table_lines(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """Numbers go to the right, and a column with nothing in it is left out."""
    columns = []
    for title, *cells in zip(header, *rows, strict=True):
        filled = [cell for cell in cells if cell is not None and cell != ""]
        if not filled:
            continue
        is_numeric = not any(isinstance(cell, (str, bool)) for cell in filled)
        texts = [cell_text(title), *map(cell_text, cells)]
        widest = max(map(width, texts))
        pads = [" " * (widest - width(text)) for text in texts]
        columns.append([p + t if is_numeric else t + p for p, t in zip(pads, texts, strict=True)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
