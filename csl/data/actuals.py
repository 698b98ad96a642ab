"""Reads a table of what has happened: when tasks started and ended, and on what."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from csl.data.cells import BadCell, is_blank, shown, to_int
from csl.data.headers import Wanted, fields_in, likeness, unit_in
from csl.data.records import Records, records_of
from csl.data.supplied import Sheet, Supplied, loosely
from csl.data.times import Lengths, is_day_first, off_unit, to_duration, to_time
from csl.model.clock import Clock, time_text
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.numbers import Number
from csl.model.source import Span

TABLE = "Actuals"
_COLUMNS = [
    Wanted("task", "task", is_required=False),
    Wanted("start", "start"),
    Wanted("end", "end", is_required=False),
    Wanted("remaining", "remaining", is_required=False, is_number=True, is_duration=True),
    Wanted("mode", "mode", is_required=False),
    Wanted("uses", "uses", is_required=False, is_list=True),
]
_OTHER_HEADERS = {
    "start": ("actual start", "started"),
    "end": ("finish", "actual end", "actual finish", "ended", "finished"),
    "remaining": ("remaining work", "remaining duration", "left"),
    "uses": ("resource", "resources"),
}
_MOST_ROWS_ABOVE = 30
_POSITIONS = {column.name: position for position, column in enumerate(_COLUMNS)}
_TASK, _START, _END, _REMAINING = range(4)


class Actual(NamedTuple):
    """A row. `task`, `mode` and `uses` are cells, and `others` has those of the other columns."""

    task: object
    others: dict[str, object]
    start: int
    end: int | None
    remaining: int | None
    mode: object
    uses: object
    locate: Callable[[str], Span]  # the cell of a column


def read_actuals(
    supplied: list[Supplied], clock: Clock | None, now: int, diagnostics: Diagnostics
) -> list[Actual]:
    """A row with no start is a task that has not started, and is left out."""
    tables = [x for x in supplied if loosely(x.name) == loosely(TABLE)] or supplied
    if len(tables) != 1:
        span = tables[0].locate(()) if tables else None
        raise ModelError("the actuals must be one table", span, f"name its sheet '{TABLE}'")
    # Any other column may hold keys, so one that is like a missing one is no misspelling.
    titles, found = list(_titles_in(tables[0])), Diagnostics()
    columns = [column._replace(header=_header_of(column, titles)) for column in _COLUMNS]
    if titles and not any(likeness(columns[_START].header, title) for title in titles):
        fix = "their columns are task, start, and perhaps end, remaining, mode and uses"
        raise ModelError("the actuals have no column 'start'", tables[0].locate(()), fix)
    records = records_of(tables[0], TABLE, columns, found)
    found.raise_errors()
    diagnostics.warnings += [x for x in found.warnings if "takes its default" not in x.message]
    if records.rows and not any(
        likeness(x.header, y) for x in columns[_END : _REMAINING + 1] for y in titles
    ):
        message = "there is no column 'end', so every task here is taken to be running still"
        diagnostics.warn(message, tables[0].locate(()), "name the column 'end' or 'finish'")
    reader, rows = _Reader(records, clock, now, diagnostics), list[Actual]()
    for number in range(len(records.rows)):
        with diagnostics.collecting():
            rows += filter(None, [reader.row(number)])
    diagnostics.raise_errors()
    return rows


def _titles_in(table: Supplied) -> Iterator[object]:
    """The cells that may be headers."""
    rows = table.value.rows if isinstance(table.value, Sheet) else table.value
    for row in rows[:_MOST_ROWS_ABOVE] if isinstance(rows, (list, tuple)) else ():
        yield from (x for x in row if isinstance(x, str)) if isinstance(row, Iterable) else ()


def _header_of(column: Wanted, titles: list[object]) -> str:
    names = (column.header, *_OTHER_HEADERS.get(column.name, ()))
    found = (x for x in names if any(likeness(x, y, column.is_duration) for y in titles))
    return next(found, column.header)


class _Reader:
    def __init__(
        self, records: Records, clock: Clock | None, now: int, diagnostics: Diagnostics
    ) -> None:
        self._records, self._now, self._diagnostics = records, now, diagnostics
        starts = [str(row[_START]).strip() for row in records.rows if not is_blank(row[_START])]
        # As with --now, whole numbers count the clock's units. Longer ones are a workbook's dates.
        self._clock = None if all(re.fullmatch("[0-9]{1,4}", x) for x in starts) else clock
        self._is_day_first = is_day_first(x for row in records.rows for x in row[_START:_REMAINING])
        self._warned: set[str] = set()

    def row(self, number: int) -> Actual | None:
        records = self._records
        task, _, _, _, mode, uses = records.rows[number]
        start, end = (self._read(number, column, self._time) for column in (_START, _END))
        left = self._read(number, _REMAINING, self._length)
        if start is None:
            if end is not None:
                raise ModelError(
                    "this task has an end, but no start", records.locate(number, _START)
                )
            return None
        if end is not None and end < start:
            message = f"this end is before the start, {shown(records.rows[number][_START])}"
            raise ModelError(message, records.locate(number, _END), "correct one of the two")
        if end is not None and left:
            message, fix = "this task has ended, but has work left", "empty this cell or the end"
            raise ModelError(message, records.locate(number, _REMAINING), fix)
        ended = None if end is None else self._whole(end, number, _END)
        return Actual(
            task,
            records.others(number),
            self._whole(start, number, _START),
            self._now if end is None and left == 0 else ended,
            ceil(left) if left else None,
            mode,
            uses,
            lambda column: records.locate(number, _POSITIONS[column]),
        )

    def _read(
        self, number: int, column: int, read: Callable[[object, str], Number]
    ) -> Number | None:
        if is_blank(cell := self._records.rows[number][column]):
            return None
        try:
            return read(cell, self._records.title(number, column))
        except BadCell as bad:
            raise ModelError(bad.problem, self._records.locate(number, column), bad.fix) from None

    def _time(self, cell: object, _title: str) -> Number:
        clock = self._clock
        time = to_time(cell, clock, self._is_day_first) if clock else to_int(cell)
        if time > self._now:
            problem = f"{shown(cell)} is after now, which is {time_text(self._now, clock)}"
            raise BadCell(problem, "leave out what has not happened yet, or give a later --now")
        return time

    def _length(self, cell: object, title: str) -> Number:
        mark = self._records.decimal_mark
        notation = Lengths(unit_in(title), decimal_mark=mark, fields=fields_in(title))
        length = to_duration(cell, self._clock, notation) if self._clock else to_int(cell, mark)
        if length < 0:
            raise BadCell(f"{shown(cell)} is negative", "write 0 for a task that is done")
        return length

    def _whole(self, time: Number, number: int, column: int) -> int:
        """The floor does not keep to the model's units, so this rounds, and says so once."""
        cell = shown(self._records.rows[number][column])
        if time < 0:
            self._warn(f"{cell} is before time 0", "such times count as 0", number, column)
        elif self._clock and not isinstance(time, int):
            self._warn(off_unit(cell, self._clock), "such times are rounded", number, column)
        return max(0, floor(time + Fraction(1, 2)))

    def _warn(self, message: str, effect: str, number: int, column: int) -> None:
        if effect not in self._warned:
            self._warned.add(effect)
            self._diagnostics.warn(message, self._records.locate(number, column), effect)
