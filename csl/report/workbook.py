"""Tables as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from csl.model.diagnostics import ModelError
from csl.report.sheets import Table
from csl.report.tables import cell_text

_MOST_ROWS = 1_048_575
_EXACT_DIGITS = 15  # a longer number is written as text, since a spreadsheet would round it
_NARROWEST, _WIDEST = 10, 60


class Heading(str):
    """A column's name, with a note that shows on hover and its cells' number format."""

    note = ""
    number_format = "General"


def workbook_bytes(tables: Mapping[str, Table]) -> bytes:
    if any(len(table.rows) > _MOST_ROWS for table in tables.values()):
        raise ModelError(f"a sheet holds at most {_MOST_ROWS:,} rows", None, "save it as .csv")
    book = Workbook(write_only=True)
    for name, (header, rows) in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, cells in enumerate(zip(header, *rows[:200], strict=True), 1):
            column = sheet.column_dimensions[get_column_letter(number)]
            column.width = min(_WIDEST, max(_NARROWEST, *(len(cell_text(x)) + 3 for x in cells)))
            column.number_format = getattr(cells[0], "number_format", "General")
        sheet.append([_heading(sheet, title) for title in header])
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _heading(sheet: Any, title: str) -> Any:
    cell = _text(sheet, title)
    cell.font = Font(bold=True)
    if isinstance(title, Heading) and title.note:
        cell.comment = Comment(title.note, "CSL")
    return cell


def _cell(sheet: Any, value: object) -> object:
    if value is None or value == "" or isinstance(value, bool):
        return None if value == "" else value
    if isinstance(value, datetime) and value.year > 1900:
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"
        return cell
    if isinstance(value, float) or (
        isinstance(value, (int, Decimal)) and len(Decimal(value).as_tuple().digits) <= _EXACT_DIGITS
    ):
        return value
    return _text(sheet, value)


def _text(sheet: Any, value: object) -> Any:
    cell = WriteOnlyCell(sheet, cell_text(value))
    cell.data_type = "s"
    return cell
