"""Excel's binary format, through xlrd, which unlike calamine tells an error from an empty cell."""

from __future__ import annotations

import io
from datetime import timedelta
from typing import Any

import xlrd

from csl.data.cells import spreadsheet_error
from csl.data.workbooks.worksheet import Worksheet, value_of
from csl.model.clock import DAY
from csl.model.source import Span

_FIRST_DATE = 1000  # a smaller count of days is a length of time


def worksheets(content: bytes, whole: Span) -> list[Worksheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Worksheet(
            sheet.name,
            bool(sheet.visibility),
            [[_value(cell, book.datemode) for cell in row] for row in sheet.get_rows()],
            [(left, top, bottom - 1) for top, bottom, left, _ in sheet.merged_cells],
        )
        for sheet in book.sheets()
    ]


def _value(cell: Any, epoch: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return spreadsheet_error(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype != xlrd.XL_CELL_DATE:
        return value_of(cell.value)
    seconds = round(cell.value * DAY)
    if cell.value < _FIRST_DATE:
        return timedelta(seconds=seconds)
    return value_of(xlrd.xldate_as_datetime(seconds / DAY, epoch))
