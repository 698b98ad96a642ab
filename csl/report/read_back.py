"""Reads a saved solution: JSON, or a result's workbook with what a person has changed in it.

A workbook carries its solution as JSON on a hidden sheet. A cell that differs from what that would
give is an edit, on whichever sheet it stands. Without that sheet, every cell is.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from csl.data.cells import BadCell, Unreadable, is_blank, shown, to_bool, to_int, to_text
from csl.data.saved import parse_solution
from csl.data.supplied import Sheet, Supplied
from csl.data.times import time_of_day, to_moment, to_whole_time
from csl.data.workbooks.reader import is_workbook, sheets_in
from csl.model.clock import Clock
from csl.model.diagnostics import Diagnostics, ModelError, suggest
from csl.model.record import fields_of, replaced
from csl.model.solution import Edited, ScheduledTask, Solution
from csl.model.source import Source, Span
from csl.model.text import decoded, read_bytes
from csl.report.grids import Grid, grids_in
from csl.report.sheets import TASK_HEADER, moment, task_row, work_name
from csl.report.tables import cell_text

SAVED_SHEET = "CSL solution"
_CHUNK = 30_000
_USE = r'\s*(?:(\d+) of )?((?:"(?:[^"\\]|\\.)*"|\[(?:"(?:[^"\\]|\\.)*"|[^\]"])*\]|[^,\["])+)'

Target = tuple[str, str, str]  # a kind of thing, which one, and which of its parts


def saved_rows(document: str) -> list[list[str]]:
    """In brackets, so that no program trims them."""
    text = document.replace("\n", "").replace("_x", "\\u005fx")
    return [[f"[{text[n : n + _CHUNK]}]"] for n in range(0, len(text), _CHUNK)]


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


def _is_same(cell: object, written: object) -> bool:
    if isinstance(written, datetime) and isinstance(cell, date):
        return abs(to_moment(cell) - written) < timedelta(seconds=0.5)
    text = cell_text(cell).strip()
    is_cut = text.endswith("'Long text'")
    return is_cut or text == cell_text(written).strip()


class _Reader:
    def __init__(self, file: str, sheets: list[Supplied]) -> None:
        self.whole, self.sheets, self.problems = Span.named(file), sheets, Diagnostics()
        saved = next((x for x in sheets if x.name == SAVED_SHEET), None)
        self.is_bare = saved is None
        if saved is None:
            self.saved = Solution(clock=self._clock_of_dates())
        else:
            text = "".join(str(row[0])[1:-1] for row in _rows(saved)[1:])
            self.saved = parse_solution(Source(f"{file}, sheet '{SAVED_SHEET}'", text))
        self.tasks = {cell_text(name).strip(): name for name in self.saved.tasks}
        self.values = {cell_text(name).strip(): name for name in self.saved.values}
        self.work: dict[str, list[int]] = {}
        for number, work in enumerate(self.saved.changeovers):
            self.work.setdefault(cell_text(work_name(work)), []).append(number)
        self.edits: dict[Target, tuple[Any, Span]] = {}

    def read(self) -> Solution:
        grids = grids_in(self.saved.values)
        for sheet in self.sheets:
            top = next(n for n, row in enumerate(_rows(sheet)) if not all(map(is_blank, row)))
            tops = [
                n
                for n, row in enumerate(_rows(sheet)[:20])
                if {"start", "variable"} & set(map(str, row))
            ]
            header = [cell_text(x).strip() for x in _rows(sheet)[top]]
            if header[0] in grids and header[:2] != ["variable", "value"] and "start" not in header:
                self._each_row(sheet, top, partial(self._grid_row, grids[header[0]]))
            elif tops:
                self._each_row(sheet, tops[0], self._row)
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

    def _each_row(
        self,
        sheet: Supplied,
        top: int,
        read: Callable[[dict[str, object], Callable[[str], Span]], None],
    ) -> None:
        header = [cell_text(x).strip() for x in _rows(sheet)[top]]
        for number, cells in enumerate(_rows(sheet)[top + 1 :], top + 1):

            def at(column: str, number: int = number) -> Span:
                return sheet.locate((number, header.index(column)))

            if not all(map(is_blank, cells)):
                padded = [*cells, *[None] * len(header)]
                read(dict(reversed(list(zip(header, padded, strict=False)))), at)

    def _edit(self, target: Target, read: Callable[[], object], cell: object, span: Span) -> None:
        try:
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

    def _row(self, row: dict[str, object], at: Callable[[str], Span]) -> None:
        if "variable" in row and "value" in row:
            name = self._known(row["variable"], self.values, at("variable"))
            if name and (self.is_bare or not _is_same(row["value"], self.saved.values[name])):
                self._value(name, row["value"], at("value"))
        elif "before" in row and "resource" in row and "start" in row:
            parts = (
                cell_text(row.get(x) if row.get(x) is not None else "None")
                for x in ("resource", "from", "to", "before")
            )
            self._work_start("changeover on {} from {} to {} for {}".format(*parts), row, at)
        elif "task" in row and "start" in row and not is_blank(row["task"]):
            if cell_text(row["task"]).startswith("changeover on "):
                self._work_start(cell_text(row["task"]), row, at)
            elif name := self._known(row["task"], self.tasks, at("task")):
                self._task(name, row, at)

    def _known(self, cell: object, names: dict[str, str], span: Span) -> str | None:
        text = cell_text(cell).strip()
        if text and not self.is_bare and text not in names:
            self.problems.error(f"the saved solution has no {text}", span, suggest(text, names))
            self.problems.raise_if_full()
        return text if self.is_bare else names.get(text)

    def _task(self, name: str, row: dict[str, object], at: Callable[[str], Span]) -> None:
        task = self.saved.tasks.get(name, ScheduledTask(False))
        written = dict(zip(TASK_HEADER, task_row(name, task, self.saved.clock), strict=True))
        readers: dict[str, Callable[[object], object]] = {
            "present": to_bool,
            "start": lambda cell: self._time(cell, task.start),
            "end": lambda cell: self._time(cell, task.end),
            "mode": lambda cell: None if is_blank(cell) else _label(cell),
            "uses": lambda cell: {
                x.strip(): int(n or 1) for n, x in re.findall(_USE, cell_text(cell))
            },
            "pieces": lambda cell: list(self._pieces(cell)) or None,
        }
        for column, read in readers.items():
            cell = row.get(column, written[column])
            if not _is_same(cell, written[column]) or (self.is_bare and column == "present" in row):
                self._edit(("task", name, column), partial(read, cell), cell, at(column))
        resource = cell_text(row.get("resource"))
        if resource and not self.is_bare and resource not in map(cell_text, task.uses):
            fix = (
                "to move it to another resource, change 'uses', and its 'mode', on the sheet Tasks"
            )
            self.problems.error(f"{name} does not use {resource}", at("resource"), fix)

    def _work_start(self, name: str, row: dict[str, object], at: Callable[[str], Span]) -> None:
        starts = {n: self.saved.changeovers[n].start for n in self.work.get(name, ())}
        cell, clock = row["start"], self.saved.clock
        if starts and not any(_is_same(cell, moment(clock, x)) for x in starts.values()):
            number = min(starts)
            self._edit(
                ("work", name, "start"), lambda: self._time(cell, starts[number]), cell, at("start")
            )

    def _value(self, name: str, cell: object, span: Span) -> None:
        is_truth = isinstance(self.saved.values.get(name, cell), bool)
        self._edit(("value", name, ""), lambda: (_truth if is_truth else _label)(cell), cell, span)

    def _grid_row(self, grid: Grid, row: dict[str, object], at: Callable[[str], Span]) -> None:
        label = cell_text(row[grid.name]).strip()
        for column, cell in row.items():
            names = grid.names.get((label, column))
            if names is None or _is_same(cell, grid.cell(label, column, self.saved.values)):
                continue
            if None in names:
                self._value(names[None], cell, at(column))
                continue
            listed = {part.strip() for part in re.split("[,;]", cell_text(cell))} - {""}
            for stray in listed - names.keys():
                fix = suggest(stray, map(str, names))
                self.problems.error(f"{grid.name} has no index '{stray}' here", at(column), fix)
            for key, name in names.items():
                if (key in listed) != self.saved.values[name]:
                    self._value(name, key in listed, at(column))

    def _time(self, cell: object, old: int | None) -> int | None:
        """A time of day alone stays on the day that it replaces."""
        clock = self.saved.clock
        if is_blank(cell) or clock is None:
            return None if is_blank(cell) else to_int(cell)
        seconds = time_of_day(str(cell).strip().lower())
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
                result.values[name] = value
            elif kind == "work":
                number = self.work[name][0]
                result.changeovers[number] = result.changeovers[number]._replace(start=value)
            else:
                changes.setdefault(name, {})[part] = value
        for name, parts in changes.items():
            old = result.tasks.get(name, ScheduledTask(False))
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
                result.moved.add(name)
            elif "pieces" not in parts and parts.keys() & {"start", "end"}:
                task.pieces = None
        return result


def _label(cell: object) -> int | str:
    if is_blank(cell):
        raise BadCell("the cell is empty", "fill it")
    text = to_text(cell)
    return int(text) if re.fullmatch(r"0|-?[1-9]\d{0,99}", text) else text


def _truth(cell: object) -> bool:
    mark = cell_text(cell).strip().lower()
    return mark == "x" or (mark not in ("", ".") and to_bool(cell))
