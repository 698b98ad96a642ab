"""The formats that are zipped XML, .xlsx and .ods, through calamine.

It gives errors, and formulas with no stored result, as empty cells, so the markup is searched for
those.
"""

from __future__ import annotations

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from csl.data.cells import Unreadable, spreadsheet_error
from csl.data.workbooks.worksheet import MOST_CELLS, Worksheet, column_number, put, value_of
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_FILE_BYTES
from csl.model.source import Span

# Real sheets pack about tenfold.
_MOST_PACKING, _PACKING_COUNTS_FROM = 100, 5_000_000
_UNCALCULATED = Unreadable(
    "the cell's formula has no stored result",
    "open the workbook in a spreadsheet program and save it, or paste the values",
)
_PLACE = rb"""\br=["']([A-Z]{1,3})(\d{1,7})["']"""
_CELL = rb"<(?:\w+:)?c\b([^>]*(?<!/))>(<(?:\w+:)?f\b[^<]*(?:</[\w:]*f>)?)?(?:<(?:\w+:)?v>([^<]*))?"

Fault = tuple[int, int, Unreadable]  # with its row and column


def worksheets(content: bytes, whole: Span) -> list[Worksheet]:
    with ZipFile(io.BytesIO(content)) as archive:
        _check_size(archive, len(content), whole)
        is_ods = "content.xml" in archive.namelist()
        merged: dict[str, list[tuple[int, int, int]]] = {}
        faults = dict(_ods_faults(archive, merged) if is_ods else _xlsx_faults(archive, whole))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for number, about in enumerate(book.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_index(number)
        _check_extent(*(sheet.end or (0, 0)), about.name, whole)
        rows = [
            [x if type(x) is str and x and "#" not in x else value_of(x) for x in row]
            for row in sheet.to_python(skip_empty_area=False)
        ]
        for row, column, fault in faults.get(about.name, ()):
            rows += [[] for _ in range(row + 1 - len(rows))]
            put(rows[row], column, fault)
        spans = [(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
        is_hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append(Worksheet(about.name, is_hidden, rows, merged.get(about.name, spans)))
    return sheets


def _check_size(archive: ZipFile, packed: int, whole: Span) -> None:
    size = sum(entry.file_size for entry in archive.infolist())
    if size > min(MAX_FILE_BYTES, max(_PACKING_COUNTS_FROM, _MOST_PACKING * packed)):
        limits = f"{MAX_FILE_BYTES // 10**6} MB, or {_MOST_PACKING} times the file's size"
        message = f"this workbook unpacks to {size // 10**6:,} MB, and the limit is {limits}"
        raise ModelError(message, whole, "save the sheets that the model needs as CSV")


def _check_extent(last_row: int, last_column: int, title: str, whole: Span) -> None:
    if (last_row + 1) * (last_column + 1) > MOST_CELLS:
        message = f"sheet '{title}' spreads over more than {MOST_CELLS:,} cells"
        raise ModelError(message, whole, "delete what lies far below or to the right of its table")


def _xlsx_faults(archive: ZipFile, whole: Span) -> Iterator[tuple[str, list[Fault]]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next(value for name, value in sheet.items() if name.endswith("}id"))
        title, markup = sheet.get("name", ""), archive.read(posixpath.normpath(parts[link]))
        # calamine would make room for the whole rectangle, and abort if there is none.
        _check_extent(*_extent(markup), title, whole)
        yield title, list(_faults_in(markup))


def _extent(markup: bytes) -> tuple[int, int]:
    """At least the last row and the last column that have a value."""
    is_usual = b":c>" not in markup and not re.search(
        rb'<c(?:>| (?!r="[A-D]?[A-Z]\d{1,5}"))', markup
    )
    if is_usual:
        return 99_999, column_number("DZ")
    places = re.findall(_PLACE + rb"[^>]*(?<!/)>", markup)
    last_row = max((int(row) for row in {row for _, row in places}), default=0)
    last_column = max((column_number(x.decode()) for x in {x for x, _ in places}), default=0)
    if len(places) < markup.count(b"</c>") + markup.count(b":c>"):  # some go by their order
        rows = re.split(rb"<(?:\w+:)?row\b", markup)
        last_row += len(rows) + max(
            map(int, re.findall(rb"""\br=["'](\d{1,7})""", markup)), default=0
        )
        last_column += max(len(re.findall(rb"[<:]c[ >/]", row)) for row in rows)
    return last_row, last_column


def _faults_in(markup: bytes) -> Iterator[Fault]:
    # A pattern that starts with plain letters is found many times as fast.
    opening = re.search(rb"<(\w+:)?sheetData", markup)
    prefix = (opening and opening[1]) or b""
    for sign in (b't="e"', b"<" + prefix + rb"f\b(?![^<]*(?:</[\w:]*f>)?<[\w:]*v>[^<])"):
        for found in re.finditer(sign, markup):
            start = markup.rfind(b"<" + prefix + b"c ", 0, found.start())
            if not (cell := re.compile(_CELL).match(markup, max(start, 0))):
                continue
            attributes, formula, value = cell.groups(b"")
            is_error = b't="e"' in attributes
            is_text = re.search(rb't="(?:str|inlineStr)"', attributes)
            if (is_error or (formula and not (value or is_text))) and (
                place := re.search(_PLACE, attributes)
            ):
                fault = spreadsheet_error(value.decode()) if is_error else _UNCALCULATED
                yield int(place[2]) - 1, column_number(place[1].decode()), fault


def _ods_faults(
    archive: ZipFile, merged: dict[str, list[tuple[int, int, int]]]
) -> Iterator[tuple[str, list[Fault]]]:
    """It also fills in `merged`, which calamine does not give for this format."""
    markup = archive.read("content.xml")
    if not re.search(rb'value-type="error"|rows-spanned="(?!1")|:formula=', markup):
        return
    faults: list[Fault] = []
    spans: list[tuple[int, int, int]] = []
    row = column = 0
    for _, element in ElementTree.iterparse(io.BytesIO(markup)):
        kind = element.tag.rpartition("}")[2]
        given = {name.rpartition("}")[2]: value for name, value in element.items()}
        if kind in ("table-cell", "covered-table-cell"):
            text, repeats = (
                "".join(element.itertext()),
                int(given.get("number-columns-repeated", 1)),
            )
            is_error = "error" in (x for name, x in element.items() if name.endswith("value-type"))
            if is_error or ("formula" in given and "value-type" not in given and not len(element)):
                fault = spreadsheet_error(text) if is_error else _UNCALCULATED
                faults += [(row, column + n, fault) for n in range(min(repeats, 1000))]
            if (height := int(given.get("number-rows-spanned", 1))) > 1:
                spans.append((column, row, row + height - 1))
            column += repeats
        elif kind == "table-row":
            row, column = row + int(given.get("number-rows-repeated", 1)), 0
            element.clear()
        elif kind == "table":
            merged[given.get("name", "")] = spans
            yield (
                given.get("name", ""),
                [x for x in faults if (x[0] + 1) * (x[1] + 1) <= MOST_CELLS],
            )
            faults, spans, row = [], [], 0
