"""Tables as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties

from csl.data.supplied import sheet_names
from csl.model.diagnostics import ModelError
from csl.report.amounts import rounded
from csl.report.tables import Table, cell_text

MOST_COLUMNS, _MOST_ROWS = 16_384, 1_048_575
LONGEST_TEXT = 32_000  # a cell holds 32,767 characters
CONTINUED = " ... continued on the sheet 'Long text'"
_EXACT_DIGITS = 15  # a longer number is written as text, since a spreadsheet would round it
_NARROWEST, _WIDEST = 10, 60


class Heading(str):
    """A column's name, with a note that shows on hover and its cells' number format."""

    note = ""
    number_format = "General"


def workbook_bytes(tables: Mapping[str, Table], hidden: str | None = None) -> bytes:
    """Text that is too long for a cell goes on in a sheet of its own."""
    if any(len(table.rows) > _MOST_ROWS for table in tables.values()):
        raise ModelError(f"a sheet holds at most {_MOST_ROWS:,} rows", None, "save it as .csv")
    book, overflow = Workbook(write_only=True), list[Sequence[object]]()
    for name, table in tables.items():
        sheet = _Sheet(book, name, overflow)
        sheet.write(table)
        sheet.cells.sheet_state = "hidden" if name == hidden else "visible"
    if overflow:
        title = sheet_names([*tables, "Long text"])[-1]
        _Sheet(book, title, []).write(Table(("sheet", "row", "text, continued"), overflow))
    book.save(content := io.BytesIO())
    return content.getvalue()


class _Sheet:
    def __init__(self, book: Workbook, name: str, overflow: list[Sequence[object]]) -> None:
        self.cells: Any = book.create_sheet(name)
        self._overflow, self._row = overflow, 1
        self._styles: dict[str, Any] = {}

    def write(self, table: Table) -> None:
        sheet, (header, rows) = self.cells, table
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        for number, cells in enumerate(zip(header, *rows[:200], strict=True), 1):
            column = sheet.column_dimensions[get_column_letter(number)]
            column.width = min(_WIDEST, max(_NARROWEST, *(len(cell_text(x)) + 3 for x in cells)))
            column.number_format = getattr(cells[0], "number_format", "General")
        sheet.append(list(map(self._heading, header)))
        for self._row, row in enumerate(rows, 2):
            sheet.append(list(map(self._cell, row)))

    def _heading(self, title: str) -> Any:
        cell = self._text(title)
        cell.font = Font(bold=True)
        if isinstance(title, Heading) and title.note:
            cell.comment = Comment(title.note, "CSL")
        return cell

    def _cell(self, value: object) -> object:
        if value is None or value == "" or isinstance(value, (bool, float)):
            return None if value == "" else value
        if isinstance(value, datetime) and value.year > 1900 and not value.tzinfo:
            return self._formatted(value, "yyyy-mm-dd hh:mm" + ":ss" * bool(value.second))
        if isinstance(value, (date, timedelta)) and not isinstance(value, datetime):
            return value
        if isinstance(value, int) and abs(value) < 10**_EXACT_DIGITS:
            return value
        if isinstance(value, (Decimal, Fraction)) and abs(value) < 10 ** (_EXACT_DIGITS - 3):
            shown = rounded(value)
            if shown != value:
                return self._formatted(float(value), "0." + "0" * len(str(shown).partition(".")[2]))
            if len(Decimal(shown).as_tuple().digits) <= _EXACT_DIGITS:
                return shown
        return self._text(value)

    def _formatted(self, value: datetime | float, number_format: str) -> Any:
        cell: Any = WriteOnlyCell(self.cells)
        if number_format not in self._styles:  # looking one up is slow
            cell.number_format = number_format
            self._styles[number_format] = cell._style
        cell._style, cell.value = self._styles[number_format], value
        return cell

    def _text(self, value: object) -> Any:
        text = cell_text(value)
        if len(text) > LONGEST_TEXT:
            starts = range(LONGEST_TEXT, len(text), LONGEST_TEXT)
            self._overflow += [
                (self.cells.title, self._row, text[n : n + LONGEST_TEXT]) for n in starts
            ]
            text = text[:LONGEST_TEXT] + CONTINUED
        # A spreadsheet would read _x000D_ as a control character.
        cell = WriteOnlyCell(self.cells, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text))
        cell.data_type = "s"
        return cell
