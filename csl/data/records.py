"""Lines supplied rows up with a table's declared columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from csl.data.cells import is_blank, shown
from csl.data.supplied import Route, Sheet, Supplied, loosely
from csl.model.diagnostics import Diagnostics, ModelError, nearest
from csl.model.source import Span

ROWS_ABOVE_HEADER = 20
_TOTALS = ("total", "totals", "total:", "grandtotal", "sum")


class Records(NamedTuple):
    """Rows of raw cells in the declared order, None where missing. `locate(row, column)`."""

    rows: Sequence[Sequence[object]]
    locate: Callable[[int, int], Span]
    decimal_mark: str | None = "."


def records_of(
    supplied: Supplied, table: str, required: dict[str, bool], diagnostics: Diagnostics
) -> Records:
    """`required` tells, for each column, whether it lacks a default."""
    if isinstance(supplied.value, Sheet):
        return _from_sheet(supplied, supplied.value, table, required, diagnostics)
    if not isinstance(supplied.value, list):
        fix = f'write it as [{{"{next(iter(required))}": ...}}, ...]'
        message = f"table {table} needs a list of rows, not {shown(supplied.value)}"
        raise ModelError(message, supplied.locate(()), fix)
    return _from_objects(supplied, supplied.value, table, required, diagnostics)


def single_values(supplied: Supplied) -> list[Supplied]:
    """The rows of a sheet with the columns name and value. An empty value gives nothing."""
    rows, locate, mark = records_of(
        supplied, supplied.name, {"name": True, "value": True}, Diagnostics()
    )

    def single(row: int) -> Supplied:
        sheet = Sheet([["value"], [rows[row][1]]], mark)
        return Supplied(str(rows[row][0]), sheet, lambda route: locate(row, len(route) > 1))

    return [single(number) for number, row in enumerate(rows) if not is_blank(row[1])]


def filled_rows(sheet: Sheet) -> list[int]:
    return [
        number
        for number, row in enumerate(sheet.rows)
        if row and not (is_blank(row[0]) and all(map(is_blank, row)))
    ]


def _from_sheet(
    supplied: Supplied,
    sheet: Sheet,
    table: str,
    required: dict[str, bool],
    diagnostics: Diagnostics,
) -> Records:
    numbers = filled_rows(sheet)
    if not numbers:
        fix = f"its first row should be: {','.join(required)}"
        raise ModelError(f"the data for table {table} is empty", supplied.locate(()), fix)
    wanted = set(map(loosely, required))
    top = max(
        numbers[:ROWS_ABOVE_HEADER],
        key=lambda number: len(wanted & {loosely(str(cell)) for cell in sheet.rows[number]}),
    )
    header = ["" if cell is None else str(cell) for cell in sheet.rows[top]]
    positions = _match(header, table, required, lambda *c: supplied.locate((top, *c)), diagnostics)
    numbers = [number for number in numbers if number > top]
    if (
        numbers
        and loosely(str(next(x for x in sheet.rows[numbers[-1]] if not is_blank(x)))) in _TOTALS
    ):
        message = f"this looks like a row of totals, but is read as a row of {table}"
        diagnostics.warn(message, supplied.locate((numbers[-1],)), "if it is one, delete it")
    rows: list[Sequence[object]] = []
    in_order = positions == list(range(len(header)))
    for number in numbers:
        row = sheet.rows[number]
        is_longer = len(row) > len(header) and not sheet.has_own_cells
        if is_longer and not all(map(is_blank, row[len(header) :])):
            fix = "put quotes round a cell that holds the separator"
            span = supplied.locate((number, len(header)))
            raise ModelError(f"this row has more cells than the header's {len(header)}", span, fix)
        if not (in_order and len(row) == len(header)):
            row = [row[p] if p is not None and p < len(row) else None for p in positions]
        rows.append(row)

    def locate(row: int, column: int) -> Span:
        position = positions[column]
        return supplied.locate((numbers[row],) if position is None else (numbers[row], position))

    return Records(rows, locate, sheet.decimal_mark)


def _from_objects(
    supplied: Supplied,
    items: list[object],
    table: str,
    required: dict[str, bool],
    diagnostics: Diagnostics,
) -> Records:
    rows: list[Sequence[object]] = []
    layouts: dict[tuple[str, ...], list[str | None]] = {}
    for number, item in enumerate(items):
        if isinstance(item, dict):
            keys = tuple(item)
            if keys not in layouts:

                def place(*column: int, row: int = number, keys: Route = keys) -> Span:
                    return supplied.locate((row, *(keys[c] for c in column)))

                positions = _match(list(map(str, keys)), table, required, place, diagnostics)
                layouts[keys] = [None if p is None else keys[p] for p in positions]
            rows.append([item.get(key) for key in layouts[keys]])
            continue
        cells = item if isinstance(item, list) else [item]
        if len(cells) > len(required):
            message = f"this row has {len(cells)} cells, but {table} has {len(required)} columns"
            raise ModelError(message, supplied.locate((number,)))
        rows.append(cells + [None] * (len(required) - len(cells)))

    def locate(row: int, column: int) -> Span:
        item = items[row]
        step = layouts[tuple(item)][column] if isinstance(item, dict) else column
        return supplied.locate((row,) if step is None else (row, step))

    return Records(rows, locate)


def _match(
    header: list[str],
    table: str,
    required: dict[str, bool],
    place: Callable[..., Span],
    diagnostics: Diagnostics,
) -> list[int | None]:
    """Where each declared column stands in the header."""
    positions: list[int | None] = []
    for name in required:
        found = [p for p, title in enumerate(header) if loosely(title) == loosely(name)]
        if len(found) > 1 and sum(loosely(other) == loosely(name) for other in required) > 1:
            found = [p for p in found if header[p].strip() == name]
        if len(found) > 1:
            raise ModelError(f"two columns are called '{name}'", place(found[1]), "rename one")
        positions.append(found[0] if found else None)
    ignored = {title.strip(): p for p, title in enumerate(header) if p not in positions}
    for (name, is_required), position in zip(required.items(), positions, strict=True):
        if position is not None:
            continue
        similar = nearest(name, ignored, 0.6 if is_required else 0.66)
        span = place(ignored[similar]) if similar else place()
        if is_required:
            fix = f"did you mean '{name}' here?" if similar else "add it, or give it a default"
            raise ModelError(f"table {table} needs a column '{name}'", span, fix)
        if similar:
            message = f"column '{similar}' is ignored, and '{name}' takes its default"
            diagnostics.warn(message, span, f"did you mean '{name}'?")
    return positions
