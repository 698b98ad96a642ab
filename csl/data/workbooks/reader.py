"""Excel workbooks, with a sheet for each table."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from contextlib import closing
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import get_column_letter, range_boundaries

from csl.data.cells import Unreadable, decimal_marks_in, is_blank
from csl.data.supplied import Route, Sheet, Supplied, loosely
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_COLLECTION, MAX_FILE_BYTES, OutOfTime
from csl.model.source import Span
from csl.model.text import read_bytes

_MOST_CELLS = 5 * MAX_COLLECTION
_MOST_ROWS = 1 << 20  # as in Excel
# Real sheets pack about tenfold.
_MOST_PACKING, _PACKING_COUNTS_FROM = 100, 5_000_000
_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_CELL_WITH_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)><(?:\w+:)?f\b[^<]*(?:</[\w:]+>)?(<(?:\w+:)?v>[^<])?"
)


def read_workbook(path: Path, name: str | None) -> list[Supplied]:
    """With a `name`, only the sheet of that name is read, or the only sheet."""
    sheets = _sheets_in(path)
    shown = [supplied for supplied in sheets if not supplied.is_spare]
    if len(shown) == 1:
        shown[0].alias = path.stem
    if name is None:
        return sheets
    chosen = [x for x in sheets if loosely(x.name) == loosely(name)] or shown
    if len(chosen) != 1:
        fix = f"its sheets are: {', '.join(x.name for x in shown) or 'all empty'}"
        raise ModelError(f"there is no sheet '{name}'", Span.named(str(path)), fix)
    return [Supplied(name, chosen[0].value, chosen[0].locate, required=True)]


def _sheets_in(path: Path) -> list[Supplied]:
    content, whole = read_bytes(path), Span.named(str(path))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and other things left unread
            _check_size(archive, len(content), whole)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            with closing(book):
                sheets = [_read_sheet(path, sheet, archive) for sheet in book.worksheets]
    except (ModelError, OutOfTime, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        fix = "open it in a spreadsheet program, remove any password, and save it as .xlsx"
        raise ModelError(f"this is not a readable workbook: {error}", whole, fix) from None
    return [supplied for supplied in sheets if supplied]


def _check_size(archive: zipfile.ZipFile, packed: int, whole: Span) -> None:
    size = sum(entry.file_size for entry in archive.infolist())
    if size > min(MAX_FILE_BYTES, max(_PACKING_COUNTS_FROM, _MOST_PACKING * packed)):
        limits = f"{MAX_FILE_BYTES // 10**6} MB, or {_MOST_PACKING} times the file's size"
        message = f"this workbook unpacks to {size // 10**6:,} MB, and the limit is {limits}"
        raise ModelError(message, whole, "save the sheets that the model needs as CSV")


def _read_sheet(path: Path, sheet: Any, archive: zipfile.ZipFile) -> Supplied | None:
    locate = partial(_locate, f"{path}, sheet '{sheet.title}'")
    sheet.reset_dimensions()  # some programs write wrong ones
    rows: list[list[object]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        if (cells := cells + len(row)) > _MOST_CELLS or len(rows) == _MOST_ROWS:
            message = f"this sheet has more than {_MOST_CELLS:,} cells or {_MOST_ROWS:,} rows"
            raise ModelError(message, locate((len(rows),)), "delete its unused rows and columns")
        rows.append([cell if cell is None or type(cell) is int else _value(cell) for cell in row])
    markup = archive.read(sheet._worksheet_path)
    _mark_uncalculated(rows, markup)
    _fill_merged(rows, markup)
    if all(map(is_blank, chain.from_iterable(rows))):
        return None
    marks = decimal_marks_in(chain.from_iterable(rows))
    grid = Sheet(rows, marks.pop() if len(marks) == 1 else None, has_own_cells=True)
    return Supplied(sheet.title, grid, locate, is_spare=sheet.sheet_state != "visible")


def _value(cell: object) -> object:
    if isinstance(cell, float):  # a spreadsheet shows 15 digits, so 0.1 + 0.2 is 0.3 there
        return Decimal(f"{cell:.15g}")
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date()
    if cell in _ERRORS:
        return Unreadable(f"the cell holds the error {cell}", "mend its formula")
    return cell


def _mark_uncalculated(rows: list[list[object]], markup: bytes) -> None:
    """A program that writes formulas may store no results, and those cells would look empty."""
    fix = "open the workbook in a spreadsheet program and save it, or paste the values"
    for match in _CELL_WITH_FORMULA.finditer(markup):
        place = re.search(rb'\br="([A-Z]+\d+)"', match[1])
        if place and not match[2] and b't="str"' not in match[1]:
            column, row = _corners(place[1])[:2]
            if rows[row][column] is None:
                rows[row][column] = Unreadable("the cell's formula has no stored result", fix)


def _fill_merged(rows: list[list[object]], markup: bytes) -> None:
    """A cell merged down several rows is a value of each."""
    filled = 0
    for match in _MERGED.finditer(markup):
        column, top, _, bottom = _corners(match[1])
        if top < len(rows) and column < len(rows[top]) and filled < _MOST_CELLS:
            for row in rows[top + 1 : bottom + 1]:
                filled += 1 + len(row)
                if not all(map(is_blank, row)):
                    row += [None] * (column + 1 - len(row))
                    row[column] = rows[top][column]


def _corners(reference: bytes) -> list[int]:
    return [(number or 1) - 1 for number in range_boundaries(reference.decode())]


def _locate(sheet: str, route: Route) -> Span:
    row = f", row {int(route[0]) + 1}" if route else ""
    column = f", column {get_column_letter(int(route[1]) + 1)}" if len(route) > 1 else ""
    return Span.named(sheet + row + column)
