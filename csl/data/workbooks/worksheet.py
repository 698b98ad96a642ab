"""A sheet as the reader of any format leaves it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from csl.data.cells import is_blank, unless_error
from csl.model.limits import MAX_COLLECTION

MOST_CELLS = 5 * MAX_COLLECTION


class Worksheet(NamedTuple):
    """`merged` has the column, the top row and the bottom row of each merged cell."""

    title: str
    is_hidden: bool
    rows: list[list[object]]
    merged: Sequence[tuple[int, int, int]]

    def fill_merged(self) -> None:
        """A cell merged down several rows is a value of each."""
        rows, filled = self.rows, 0
        for column, top, bottom in self.merged:
            if top < len(rows) and column < len(rows[top]) and filled < MOST_CELLS:
                for row in rows[top + 1 : bottom + 1]:
                    filled += 1 + len(row)
                    if not all(map(is_blank, row)):
                        put(row, column, rows[top][column])


def put(row: list[object], column: int, cell: object) -> None:
    row += [None] * (column + 1 - len(row))
    row[column] = cell


def value_of(cell: object) -> object:
    if type(cell) is str:
        return unless_error(cell) if "#" in cell else cell or None
    if type(cell) is float:  # a spreadsheet shows 15 digits, so 0.1 + 0.2 is 0.3 there
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else Decimal(f"{cell:.15g}")
    if type(cell) is datetime and cell.microsecond and cell.year < 9999:  # from a rounded day count
        cell = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
    if type(cell) is datetime and cell.time() == time() and cell.year > 1900:
        return cell.date()
    return cell


def column_letters(column: int) -> str:
    """A for 0."""
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


def column_number(letters: str) -> int:
    return sum((ord(x) - 64) * 26**place for place, x in enumerate(reversed(letters))) - 1
