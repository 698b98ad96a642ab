"""Reads a saved solution: JSON, or a result's workbook with what a person has changed in it.

A workbook carries its solution as JSON on a hidden sheet. A cell that differs from what that would
give is an edit, on whichever sheet it stands. Without that sheet, every cell is.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from csl.data.cells import BadCell, Unreadable, is_blank, shown, to_bool, to_int, to_text
from csl.data.saved import parse_solution
from csl.data.supplied import Sheet, Supplied
from csl.data.times import time_of_day, to_moment, to_whole_time
from csl.data.workbooks.reader import is_workbook, sheets_in
from csl.model.clock import Clock
from csl.model.diagnostics import Diagnostics, ModelError, suggest
from csl.model.numbers import reported
from csl.model.record import fields_of, replaced
from csl.model.solution import Edited, ScheduledTask, Solution
from csl.model.source import Source, Span
from csl.model.text import decoded, read_bytes
from csl.report.dates import Dates
from csl.report.grids import Grid, grids_in
from csl.report.plans import step_tasks
from csl.report.sheets import TASK_HEADER, WORK_HEADER, moment, task_row, turn_name, work_name
from csl.report.spelling import LONGEST_TEXT, Names, exact_text, loose_text
from csl.report.tables import Table, cell_text
from csl.report.text import turns_text

SAVED_SHEET = "CSL solution"
_EXACT = "CSL solution, with exact names"  # older workbooks have another header there
_DATES = "shown as dates"  # a field of the hidden JSON
_CHUNK = 30_000
_HEADER_ROWS = 20  # among which a header is sought, since a person may put a title above it
_READ_SHEETS = ("Tasks", "Changeovers", "Plan", "Values")
_SHOWN_SHEETS = (
    *("Changes", "Costs", "Broken", "Batches", "Hours", "Tariff"),
    *("Summary", "Solutions", "Differences", "Long text"),
)
_AMOUNT = r"\d+(?:\.\d+|/[1-9]\d*)?"
_USE = (
    rf"\s*(?:({_AMOUNT}) of )?"
    + r'((?:"(?:[^"\\]|\\.)*"|\[(?:"(?:[^"\\]|\\.)*"|[^\]"])*\]|[^,\["])+)'
)

Target = tuple[str, str, Any]  # a kind of thing, which one, and which of its parts


class _Row(NamedTuple):
    """A row below a header. `cells` are by the header's names, of which the first counts."""

    sheet: Supplied
    number: int
    header: list[str]
    cells: dict[str, object]

    def at(self, column: str) -> Span:
        return self.sheet.locate((self.number, self.header.index(column)))


class _Entry(NamedTuple):
    """A row or a cell of a grid. It stands for one of `meanings`: twins share a name."""

    meanings: Sequence[Hashable]
    is_unchanged: Callable[[Any], bool]
    take: Callable[[Any], None]
    at: Callable[[], Span]


def saved_table(document: str, dates: Dates) -> Table:
    """The hidden sheet. Its rows are in brackets, so that no program trims them."""
    if dates.are_any:
        shown = json.dumps([dates.keys, sorted(dates.variables), dates.has_times])
        document = f'{{"{_DATES}": {shown},{document.lstrip()[1:]}'
    text = document.replace("\n", "").replace("_x", "\\u005fx")
    return Table([_EXACT], [[f"[{text[n : n + _CHUNK]}]"] for n in range(0, len(text), _CHUNK)])


def read_solution(path: Path) -> Solution:
    content = read_bytes(path)
    if is_workbook(content):
        return _Reader(str(path), sheets_in(str(path), content)).read()
    if path.suffix.lower() in (".csv", ".html", ".svg", ".plan"):
        fix = "save it with -o FILE.json or -o FILE.xlsx"
        raise ModelError(
            f"a solution cannot be read back from {path.suffix}", Span.named(str(path)), fix
        )
    return parse_solution(decoded(str(path), content))


def _rows(sheet: Supplied) -> Sequence[Sequence[object]]:
    assert isinstance(sheet.value, Sheet)
    return sheet.value.rows


def _rows_below(sheet: Supplied, top: int) -> Iterator[_Row]:
    header = list(map(loose_text, _rows(sheet)[top]))
    for number, cells in enumerate(_rows(sheet)[top + 1 :], top + 1):
        if not all(map(is_blank, cells)):
            pairs = zip(header, [*cells, *[None] * len(header)], strict=False)
            yield _Row(sheet, number, header, dict(reversed(list(pairs))))


def _is_sheet_of(grid: Grid, title: str, header: list[str]) -> bool:
    """An array and its keys may be named as the report's own columns are. Then the title tells."""
    if grid.name.startswith(re.sub(r" \d+$", "", title)):
        is_own = False
    else:
        is_own = title in (*_READ_SHEETS, *_SHOWN_SHEETS) or (*header[:4],) == WORK_HEADER[:4]
    return not is_own and not set(map(loose_text, grid.columns)).isdisjoint(header[1:])


class _Reader:
    def __init__(self, file: str, sheets: list[Supplied]) -> None:
        self.whole, self.sheets, self.problems = Span.named(file), sheets, Diagnostics()
        saved = next((x for x in sheets if x.name == SAVED_SHEET), None)
        self.is_bare = saved is None
        if saved is None:
            self.saved, self.dates = Solution(clock=self._clock_of_dates()), Dates()
        else:
            text = "".join(str(row[0])[1:-1] for row in _rows(saved)[1:])
            self.saved = parse_solution(Source(f"{file}, sheet '{SAVED_SHEET}'", text))
            has_dates = text.startswith(f'{{"{_DATES}"')
            self.dates = Dates(self.saved.clock, *(json.loads(text)[_DATES] if has_dates else ()))
        self.is_exact = saved is None or _rows(saved)[0][0] == _EXACT
        self.scheduled = self.saved.tasks or step_tasks(self.saved)
        self.tasks = Names(((x, x) for x in self.scheduled), self.is_exact)
        self.values = Names(((x, x) for x in self.saved.values), self.is_exact)
        taken = (name for name, task in self.scheduled.items() if task.turns)
        self.turns = Names(((turn_name(x), x) for x in taken), self.is_exact)
        works = enumerate(self.saved.changeovers)
        self.work = Names(((work_name(x), number) for number, x in works), self.is_exact)
        # Grids go by the names and the values as they are shown.
        self.shown = self.dates.values(self.saved.values)
        self.names = dict(zip(self.shown, self.saved.values, strict=True))
        self.grids = grids_in(self.shown)
        self.edits: dict[Target, tuple[Any, Span]] = {}

    def read(self) -> Solution:
        for sheet in self.sheets:
            self._take_edits(self._entries(sheet))
        self.problems.raise_errors()
        if self.is_bare and not self.edits:
            fix = "save one with 'csl solve -o FILE.xlsx'"
            raise ModelError("this workbook holds no solution", self.whole, fix)
        return self._edited() if self.edits else self.saved

    def _clock_of_dates(self) -> Clock | None:
        """One on which every date falls."""
        tasks = [x for x in self.sheets if x.name == "Tasks"]
        dates = [
            cell for x in tasks for row in _rows(x) for cell in row[2:4] if isinstance(cell, date)
        ]
        return (
            Clock(min(map(to_moment, dates)).replace(hour=0, minute=0, second=0), 1)
            if dates
            else None
        )

    def _entries(self, sheet: Supplied) -> Iterator[_Entry]:
        """The first row that is a header of some kind says what the sheet holds."""
        readers = {
            ("task", "start"): self._task_entry,
            ("resource", "before", "start"): self._changeover_entry,
            ("variable", "value"): self._value_entry,
            ("step", "action"): self._step_entry,
        }
        depth = 1 if sheet.name in _SHOWN_SHEETS else _HEADER_ROWS
        for top, cells in enumerate(_rows(sheet)[:depth]):
            header = list(map(loose_text, cells))
            left = next((n for n, text in enumerate(header) if text), 0)
            grid = self.grids.get(header[left]) if header else None
            if grid and _is_sheet_of(grid, sheet.name, header[left:]):
                return self._grid_entries(grid, sheet, top, left)
            for columns, read in readers.items():
                if set(columns) <= set(header):
                    return map(read, _rows_below(sheet, top))
        return iter(())

    def _take_edits(self, entries: Iterator[_Entry]) -> None:
        """Of things that share a name, an edit is to the one that no unchanged entry stands for."""
        unchanged, changed = set[Hashable](), []
        for entry in entries:
            if len(entry.meanings) == 1:
                entry.take(entry.meanings[0])
            elif same := [
                x for x in entry.meanings if x not in unchanged and entry.is_unchanged(x)
            ]:
                unchanged.add(same[0])
            elif entry.meanings:
                changed.append(entry)
        for entry in changed:
            left = [x for x in entry.meanings if x not in unchanged]
            if len(left) == 1:
                entry.take(left[0])
            elif left or not any(map(entry.is_unchanged, entry.meanings)):
                message = "this is changed, but several things have its name"
                self.problems.error(message, entry.at(), "change only one of them, or edit a .json")
                self.problems.raise_if_full()

    def _is_same(self, cell: object, written: object) -> bool:
        if isinstance(written, datetime) and isinstance(cell, date):
            return abs(to_moment(cell) - written) < timedelta(seconds=0.5)
        if isinstance(written, (Decimal, Fraction)) and isinstance(cell, (int, Decimal)):
            # A spreadsheet keeps 15 digits of a decimal. A fraction may have been rounded to show.
            size = (
                Fraction(abs(written)) / 10**13 if type(written) is Decimal else Fraction(1, 10**4)
            )
            return abs(Fraction(cell) - Fraction(written)) <= size
        if self.is_exact and isinstance(cell, str) and len(cell) < LONGEST_TEXT:
            return cell.strip() == exact_text(written).strip()
        return loose_text(cell) == loose_text(written)

    def _edit(self, target: Target, read: Callable[[], object], cell: object, span: Span) -> None:
        try:
            if self.saved.plan is not None:
                fix = "undo the change; edit the plan in a .json, or change the model"
                raise BadCell("a plan cannot be changed in a workbook", fix)
            if isinstance(cell, Unreadable):
                raise BadCell(cell.problem, cell.fix)
            value = read()
        except BadCell as bad:
            self.problems.error(f"{target[1]}: {bad.problem}", span, bad.fix)
            self.problems.raise_if_full()
            return
        first, place = self.edits.setdefault(target, (value, span))
        if first != value:
            message = (
                f"{target[1]} is changed here to {shown(cell)}, and otherwise at {place.place}"
            )
            self.problems.error(message, span, "change it in one place")

    def _known(self, row: _Row, column: str, names: Names[str]) -> list[str]:
        cell = row.cells[column]
        if is_blank(cell) or self.is_bare:
            return [] if is_blank(cell) else [exact_text(cell).strip()]
        if not (meanings := names.meant_by(cell)):
            text = loose_text(cell)
            message = f"the saved solution has no {text}"
            self.problems.error(message, row.at(column), suggest(text, names.loose))
            self.problems.raise_if_full()
        return meanings

    def _value_entry(self, row: _Row) -> _Entry:
        cell = row.cells["value"]

        def is_unchanged(name: str) -> bool:
            return not self.is_bare and self._is_same(cell, self.saved.values[name])

        def take(name: str) -> None:
            if not is_unchanged(name):
                self._value(name, cell, row.at("value"))

        meanings = self._known(row, "variable", self.values)
        return _Entry(meanings, is_unchanged, take, partial(row.at, "value"))

    def _task_entry(self, row: _Row) -> _Entry:
        if loose_text(row.cells["task"]).startswith("changeover on "):
            return self._work_entry(row.cells["task"], row)
        if "resource" in row.cells and (names := self.turns.meant_by(row.cells["task"])):
            return _Entry(
                names,
                partial(self._is_turn, row),
                partial(self._turn, row),
                partial(row.at, "task"),
            )
        return _Entry(
            self._known(row, "task", self.tasks),
            lambda name: not self._changed_columns(name, row) and self._is_on(name, row),
            partial(self._task, row=row),
            partial(row.at, "task"),
        )

    def _is_turn(self, row: _Row, name: str) -> bool:
        """Whether a row of a work list shows a turn at the task as it was saved."""
        cells = [row.cells.get(column) for column in ("resource", "start", "end")]
        return any(
            all(
                map(
                    self._is_same,
                    cells,
                    (x, moment(self.saved.clock, a), moment(self.saved.clock, b)),
                )
            )
            for x, a, b in self.scheduled[name].turns or ()
        )

    def _turn(self, row: _Row, name: str) -> None:
        if not self._is_turn(row, name):
            self._refuse_turns(name, row.at("start"))

    def _refuse_turns(self, name: str, span: Span) -> None:
        fix = "undo the change; move the task itself on the sheet Tasks, or edit a .json"
        self.problems.error(f"the turns at {name} cannot be changed in a workbook", span, fix)
        self.problems.raise_if_full()

    def _changed_columns(self, name: str, row: _Row) -> list[str]:
        task = self.scheduled.get(name, ScheduledTask(False))
        written = dict(zip(TASK_HEADER, task_row(name, task, self.saved.clock), strict=True))
        return [
            x
            for x in ("present", "start", "end", "mode", "uses", "pieces")
            if x in row.cells
            and ((self.is_bare and x == "present") or not self._is_same(row.cells[x], written[x]))
        ]

    def _is_on(self, name: str, row: _Row) -> bool:
        """Whether the task uses the resource that the row names, if it names one."""
        resource = loose_text(row.cells.get("resource"))
        return self.is_bare or resource in ("", *map(loose_text, self.scheduled[name].uses))

    def _task(self, name: str, row: _Row) -> None:
        task = self.scheduled.get(name, ScheduledTask(False))
        readers: dict[str, Callable[[object], object]] = {
            "present": to_bool,
            "start": lambda cell: self._time(cell, task.start),
            "end": lambda cell: self._time(cell, task.end),
            "mode": lambda cell: None if is_blank(cell) else _label(cell),
            "uses": lambda cell: {
                x.strip(): reported(Fraction(n or 1)) for n, x in re.findall(_USE, exact_text(cell))
            },
            "pieces": lambda cell: list(self._pieces(cell)) or None,
        }
        for column in self._changed_columns(name, row):
            cell = row.cells[column]
            self._edit(("task", name, column), partial(readers[column], cell), cell, row.at(column))
        turns = turns_text(task, self.saved.clock)
        if turns and not self._is_same(row.cells.get("turns", turns), turns):
            self._refuse_turns(name, row.at("turns"))
        if not self._is_on(name, row):
            message = f"{name} does not use {loose_text(row.cells['resource'])}"
            fix = (
                "to move it to another resource, change 'uses', and its 'mode', on the sheet Tasks"
            )
            self.problems.error(message, row.at("resource"), fix)

    def _changeover_entry(self, row: _Row) -> _Entry:
        cells = (row.cells.get(x) for x in ("resource", "from", "to", "before"))
        parts = ("None" if cell is None else exact_text(cell) for cell in cells)
        return self._work_entry("changeover on {} from {} to {} for {}".format(*parts), row)

    def _work_entry(self, name: object, row: _Row) -> _Entry:
        cell, works = row.cells["start"], self.saved.changeovers

        def is_unchanged(number: int) -> bool:
            return self._is_same(cell, moment(self.saved.clock, works[number].start))

        def take(number: int) -> None:
            if not is_unchanged(number):
                read = partial(self._time, cell, works[number].start)
                self._edit(("work", work_name(works[number]), number), read, cell, row.at("start"))

        return _Entry(self.work.meant_by(name), is_unchanged, take, partial(row.at, "start"))

    def _step_entry(self, row: _Row) -> _Entry:
        plan, clock, step = self.saved.plan, self.saved.clock, row.cells["step"]

        def take(step: int) -> None:
            written: dict[str, object] = {"action": None}
            if plan and 1 <= step <= len(plan):
                times = self.saved.times[step - 1] if self.saved.times else ()
                cells = [plan[step - 1], *(moment(clock, int(x)) if clock else x for x in times)]
                written = dict(zip(("action", "start", "end"), cells, strict=False))
            for column in written.keys() & row.cells.keys():
                if not self._is_same(cell := row.cells[column], written[column]):
                    self._edit(("step", f"step {step}", column), lambda: None, cell, row.at(column))

        meanings = [step] if plan is not None and type(step) is int else []
        return _Entry(meanings, lambda _: False, take, partial(row.at, "step"))

    def _value(self, name: str, cell: object, span: Span) -> None:
        is_truth = isinstance(self.saved.values.get(name, cell), bool)
        is_number = not isinstance(self.saved.values.get(name, cell), str)
        read: Callable[[object], object] = _truth if is_truth else _number if is_number else _label
        if self.dates.has_dated_value(name) and not (is_blank(cell) or type(cell) is int):
            read = partial(self._time, old=None)
        self._edit(("value", name, ""), partial(read, cell), cell, span)

    def _grid_entries(self, grid: Grid, sheet: Supplied, top: int, left: int) -> Iterator[_Entry]:
        """`left` is the column of the rows' labels."""
        rows, columns = (Names(((x, x) for x in axis), self.is_exact) for axis in grid[1:3])
        header = [
            columns.meant_by(x) or columns.meant_by(self._as_shown(x)) for x in _rows(sheet)[top]
        ]
        for number, given in enumerate(_rows(sheet)[top + 1 :], top + 1):
            cells = [*given, *[None] * len(header)]
            labels = rows.meant_by(cells[left]) or rows.meant_by(self._as_shown(cells[left]))
            for position in range(left + 1, len(header)) if labels else ():
                cell, at = cells[position], partial(sheet.locate, (number, position))
                places = [(label, column) for label in labels for column in header[position]]
                is_unchanged = partial(self._is_same_in_grid, grid, cell)
                yield _Entry(places, is_unchanged, partial(self._grid_cell, grid, cell, at), at)

    def _as_shown(self, cell: object) -> object:
        """A spreadsheet turns a date's text into a date once a person enters the cell."""
        if isinstance(cell, date) and self.saved.clock:
            with suppress(BadCell):
                return self.dates.key(str(to_whole_time(cell, self.saved.clock)))
        return cell

    def _is_same_in_grid(self, grid: Grid, cell: object, place: tuple[str, str]) -> bool:
        return self._is_same(cell, grid.cell(*place, self.shown))

    def _grid_cell(
        self, grid: Grid, cell: object, at: Callable[[], Span], place: tuple[str, str]
    ) -> None:
        if self._is_same_in_grid(grid, cell, place):
            return
        names = grid.names.get(place)
        if names is None:
            message = f"{grid.name} has no variable for '{place[0]}' and '{place[1]}'"
            self.problems.error(message, at(), "leave the cell empty")
        elif None in names:
            self._value(self.names[names[None]], cell, at())
        else:
            keys = Names(((str(key), name) for key, name in names.items()), self.is_exact)
            listed = set(self._listed(grid, exact_text(cell), keys, at()))
            for name in names.values():
                if (name in listed) != self.shown[name]:
                    self._value(self.names[name], name in listed, at())

    def _listed(self, grid: Grid, text: str, keys: Names[str], span: Span) -> Iterator[str]:
        """The variables that a cell lists. A key may hold a comma, so the longest one is taken."""
        parts = re.split("([,;] ?)", text)
        while parts:
            runs = ((n, keys.meant_by("".join(parts[:n]))) for n in range(len(parts), 0, -2))
            length, names = next((run for run in runs if len(run[1]) == 1), (1, []))
            if not names and (stray := loose_text(parts[0])):
                fix = suggest(stray, keys.loose)
                self.problems.error(f"{grid.name} has no index '{stray}' here", span, fix)
            yield from names
            del parts[: length + 1]

    def _time(self, cell: object, old: int | None) -> int | None:
        """A time of day alone stays on the day that it replaces."""
        clock = self.saved.clock
        if is_blank(cell) or clock is None:
            return None if is_blank(cell) else to_int(cell)
        seconds = time_of_day(str(cell).strip().lower())
        if isinstance(cell, timedelta) and 0 <= cell.days < 2:  # as a workbook has 24:00
            seconds = int(cell.total_seconds())
        if seconds is not None and (day := clock.moment(old or 0)):
            cell = datetime.combine(day, time()) + timedelta(seconds=seconds)
        return to_whole_time(cell, clock)

    def _pieces(self, cell: object) -> Iterator[tuple[int | None, ...]]:
        for piece in filter(None, map(str.strip, cell_text(cell).split(","))):
            if len(ends := piece.split(" to ")) != 2:
                raise BadCell(f"'{piece}' is not a piece", "write each as 'start to end'")
            yield tuple(self._time(end, None) for end in ends)

    def _edited(self) -> Edited:
        """It claims no costs, since they have changed."""
        result = Edited(**fields_of(replaced(self.saved, costs={}, objectives=[])))
        changes: dict[str, dict[str, Any]] = {}
        for (kind, name, part), (value, _) in self.edits.items():
            if kind == "value":
                result.values[name], result.typed[name] = value, set()
            elif kind == "work":
                result.changeovers[part] = result.changeovers[part]._replace(start=value)
            else:
                changes.setdefault(name, {})[part] = value
        for name, parts in changes.items():
            old, result.typed[name] = result.tasks.get(name, ScheduledTask(False)), set(parts)
            result.tasks[name] = task = replaced(old, **parts)
            if not task.present:
                result.tasks[name] = ScheduledTask(False)
            elif task.start is None or (task.end is None and "end" in parts):
                span = self.edits["task", name, next(iter(parts))][1]
                raise ModelError(f"{name} is present, so it needs a start and an end", span)
            elif (
                old.start is not None and "start" in parts and not parts.keys() & {"end", "pieces"}
            ):
                shift = task.start - old.start
                task.end = (old.end or 0) + shift
                task.pieces = old.pieces and [(a + shift, b + shift) for a, b in old.pieces]
                task.turns = old.turns and [(x, a + shift, b + shift) for x, a, b in old.turns]
                result.moved.add(name)
            elif "pieces" not in parts and parts.keys() & {"start", "end"}:
                task.pieces = None
        return result


def _label(cell: object) -> int | str:
    if is_blank(cell):
        raise BadCell("the cell is empty", "fill it")
    text = to_text(cell)
    return int(text) if re.fullmatch(r"0|-?[1-9]\d{0,99}", text) else text


def _number(cell: object) -> int | str | Decimal:
    """Or a label, since a variable's values may mix numbers and text."""
    label = _label(cell)
    is_decimal = isinstance(label, str) and re.fullmatch(r"-?\d{1,99}\.\d{1,99}", label)
    return Decimal(label) if is_decimal else label


def _truth(cell: object) -> bool:
    mark = cell_text(cell).strip().lower()
    return mark == "x" or (mark not in ("", ".") and to_bool(cell))
