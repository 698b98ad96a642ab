"""Lines supplied rows up with a table's declared columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from csl.data.cells import is_blank, shown, sign_in
from csl.data.headers import Wanted, likeness, match_header, unit_in
from csl.data.margins import margins_in
from csl.data.supplied import Route, Sheet, Supplied
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.source import Span

ROWS_ABOVE_HEADER = 20


class Records(NamedTuple):
    """Rows of raw cells in the declared order, None where missing.

    `locate(row, column)` finds a cell, and `title(row, column)` is its header as the data has it.
    `others(row)` has the cells that no declared column takes, by header.
    """

    rows: Sequence[Sequence[object]]
    locate: Callable[[int, int], Span]
    title: Callable[[int, int], str]
    others: Callable[[int], dict[str, object]]
    decimal_mark: str | None = "."
    has_one_header: bool = True


def records_of(
    supplied: Supplied, table: str, columns: Sequence[Wanted], diagnostics: Diagnostics
) -> Records:
    if isinstance(supplied.value, Sheet):
        return _from_sheet(supplied, supplied.value, table, columns, diagnostics)
    if not isinstance(supplied.value, list):
        fix = f'write it as [{{"{columns[0].header}": ...}}, ...]'
        message = f"table {table} needs a list of rows, not {shown(supplied.value)}"
        raise ModelError(message, supplied.locate(()), fix)
    return _from_objects(supplied, supplied.value, table, columns, diagnostics)


def single_values(supplied: Supplied) -> list[Supplied]:
    """The rows of a sheet with the columns name and value. An empty value gives nothing."""
    columns = [
        Wanted("name", "name"),
        Wanted("value", "value", is_number=True),
        Wanted("unit", "unit", False),
    ]
    records = records_of(supplied, supplied.name, columns, Diagnostics())

    def single(number: int) -> Supplied:
        name, value, unit = records.rows[number]
        title = str(name) if is_blank(unit) else f"{name} ({unit})"
        sheet = Sheet([[title], [value]], records.decimal_mark or ".,", is_generated=True)
        return Supplied(str(name), sheet, lambda route: records.locate(number, len(route) > 1))

    return [single(number) for number, row in enumerate(records.rows) if not is_blank(row[1])]


def rows_below(supplied: Supplied, sheet: Sheet, top: int, diagnostics: Diagnostics) -> list[int]:
    """The numbers of the table's own rows. It warns of each that it leaves out or doubts."""
    numbers = [number for number in sheet.filled_rows() if number > top]
    margins = [] if sheet.is_generated else margins_in(sheet.rows, top, numbers)
    for number, kind, is_doubtful in margins:
        if is_doubtful:
            message, fix = f"this looks like {kind}, but is read as data", "if it is one, delete it"
        else:
            message, fix = f"this is {kind}, so it is left out", None
        diagnostics.warn(message, supplied.locate((number,)), fix)
    left_out = {margin.number for margin in margins if not margin.is_doubtful}
    return [number for number in numbers if number not in left_out]


def check_widths(supplied: Supplied, sheet: Sheet, width: int, numbers: list[int]) -> None:
    problems = Diagnostics()
    for number in numbers:
        row = sheet.rows[number]
        if len(row) > width and not all(map(is_blank, row[width:])):
            fix = (
                None if sheet.has_own_cells else "put quotes round a cell that holds the separator"
            )
            span = supplied.locate((number, width))
            problems.error(f"this row has more cells than the header's {width}", span, fix)
            problems.raise_if_full()
    problems.raise_errors()


def _from_sheet(
    supplied: Supplied,
    sheet: Sheet,
    table: str,
    columns: Sequence[Wanted],
    diagnostics: Diagnostics,
) -> Records:
    top, header = _header_of(supplied, sheet, table, columns)
    keys = [column for column in columns if column.is_key]
    # A frame's labels stand in for a key column that it lacks.
    if len(keys) == 1 and not any(likeness(keys[0].header, title) for title in header):
        if sheet.labels is not None:
            labelled = [(*row, x) for row, x in zip(sheet.rows[1:], sheet.labels, strict=True)]
            header.append(keys[0].header)
            sheet = Sheet([header, *labelled])
        elif header[0] == "index" and sheet.marks == ".":
            header[0] = keys[0].header
    elif not keys and sheet.labels and sorted(sheet.labels) != list(sheet.labels):
        message = f"the rows of {table} are numbered by their place, and not by the frame's labels"
        diagnostics.warn(message, supplied.locate(()), "give the table a key column")

    def place(*column: int) -> Span:
        return supplied.locate((top, *column))

    positions = match_header(header, table, columns, place, diagnostics)
    if _is_row_of_units(units := next(iter(sheet.rows[top + 1 : top + 2]), ()), columns, positions):
        top += 1
        for position, unit in enumerate(units[: len(header)]):
            header[position] += "" if is_blank(unit) else f" ({str(unit).strip(' ()[]')})"
    numbers = rows_below(supplied, sheet, top, diagnostics)
    if not sheet.has_own_cells:
        check_widths(supplied, sheet, len(header), numbers)
    rows = [sheet.rows[number] for number in numbers]
    if positions != list(range(len(header))) or any(len(row) != len(header) for row in rows):
        rows = [[x[p] if p is not None and p < len(x) else None for p in positions] for x in rows]
    spare = [p for p, title in enumerate(header) if p not in positions and title.strip()]

    def locate(row: int, column: int) -> Span:
        position = positions[column]
        return supplied.locate((numbers[row],) if position is None else (numbers[row], position))

    def others(row: int) -> dict[str, object]:
        cells = sheet.rows[numbers[row]]
        return {header[p].strip(): cells[p] if p < len(cells) else None for p in spare}

    numeric = [n for n, column in enumerate(columns) if column.is_number]
    has_marks = any(type(x := row[n]) is str and not x.isdigit() for n in numeric for row in rows)
    titles = ["" if position is None else header[position] for position in positions]
    lists = {
        p for p, column in zip(positions, columns, strict=True) if p is not None and column.is_list
    }
    return Records(
        rows,
        locate,
        lambda _, column: titles[column],
        others,
        sheet.decimal_mark(lists) if has_marks else ".",
    )


def _header_of(
    supplied: Supplied, sheet: Sheet, table: str, columns: Sequence[Wanted]
) -> tuple[int, list[str]]:
    """The first of the rows near the top that name the most columns."""
    numbers = Sheet(sheet.rows[: 50 * ROWS_ABOVE_HEADER]).filled_rows() or sheet.filled_rows()
    if not numbers:
        fix = f"its first row should be: {','.join(column.header for column in columns)}"
        raise ModelError(f"the data for table {table} is empty", supplied.locate(()), fix)

    def named(number: int) -> int:
        row = sheet.rows[number]
        return sum(any(likeness(x.header, cell, x.is_duration) for cell in row) for x in columns)

    top = max(numbers[: 1 if sheet.marks == "." else ROWS_ABOVE_HEADER], key=named)
    return top, ["" if cell is None else str(cell) for cell in sheet.rows[top]]


def _is_row_of_units(
    row: Sequence[object], columns: Sequence[Wanted], positions: list[int | None]
) -> bool:
    """Whether the row under the header has only units, and one of them for a duration."""

    def is_unit(cell: object) -> bool:
        text = str(cell).strip()
        return bool(
            unit_in(f"({text})") or sign_in(f"a ({text})") or re.fullmatch(r"[(\[].*[)\]]", text)
        )

    durations = [
        p for p, x in zip(positions, columns, strict=True) if x.is_duration and p is not None
    ]
    has_time = any(unit_in(f"({str(row[p]).strip(' ()[]')})") for p in durations if p < len(row))
    return has_time and all(is_blank(cell) or is_unit(cell) for cell in row)


def _from_objects(
    supplied: Supplied,
    items: list[object],
    table: str,
    columns: Sequence[Wanted],
    diagnostics: Diagnostics,
) -> Records:
    rows: list[Sequence[object]] = []
    layouts: dict[tuple[str, ...], list[str | None]] = {}
    # An object says that it has no value by leaving the key out.
    columns = [column._replace(is_expected=False, is_named=False) for column in columns]
    for number, item in enumerate(items):
        if isinstance(item, dict):
            keys = tuple(item)
            if keys not in layouts:

                def place(*column: int, row: int = number, keys: Route = keys) -> Span:
                    return supplied.locate((row, *(keys[c] for c in column)))

                positions = match_header(list(map(str, keys)), table, columns, place, diagnostics)
                layouts[keys] = [None if p is None else keys[p] for p in positions]
            rows.append([item.get(key) for key in layouts[keys]])
            continue
        cells = item if isinstance(item, list) else [item]
        if len(cells) > len(columns):
            message = f"this row has {len(cells)} cells, but {table} has {len(columns)} columns"
            raise ModelError(message, supplied.locate((number,)))
        rows.append(cells + [None] * (len(columns) - len(cells)))

    def step(row: int, column: int) -> int | str | None:
        item = items[row]
        return layouts[tuple(item)][column] if isinstance(item, dict) else column

    def locate(row: int, column: int) -> Span:
        last = step(row, column)
        return supplied.locate((row,) if last is None else (row, last))

    def others(row: int) -> dict[str, object]:
        if not isinstance(item := items[row], dict):
            return {}
        return {str(key): cell for key, cell in item.items() if key not in layouts[tuple(item)]}

    return Records(rows, locate, lambda *at: str(step(*at)), others, ".", len(layouts) < 2)
