"""Matches the supplied data to declarations, and reads cells as declared types."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from csl.compiler.grounding.context import Context
from csl.compiler.grounding.values import (
    Key,
    Member,
    Set,
    Value,
    describe,
    is_collection,
    is_decided,
    joint_key,
    key_of,
    key_text,
    parts_of,
)
from csl.data import cells, times
from csl.data.cells import BadCell
from csl.data.files import INSTANCE_FORMATS
from csl.data.records import single_values
from csl.data.supplied import LONGEST_SHEET_NAME, PARAMS_SHEET, Sheet, Supplied, loosely
from csl.dsl.syntax import Declaration
from csl.model.diagnostics import Diagnostics, ModelError, suggest
from csl.model.record import replaced

Reader = Callable[[Value], Value]


def match_data(
    declarations: list[Declaration], data: list[Supplied], diagnostics: Diagnostics
) -> dict[Declaration, Supplied]:
    # The model's own names come first, since they shadow the library's.
    takers = [d for d in declarations if d.keyword in ("set", "param", "table")]
    takers.sort(key=lambda declared: declared.library is not None)
    matched: dict[Declaration, Supplied] = {}
    opened = [part for supplied in data for part in _under_known_names(supplied, takers)]
    for supplied in sorted(opened, key=lambda supplied: supplied.overrides):
        candidates = [d for d in takers if supplied.library in (None, d.library)]
        found = [d for d in candidates if supplied.name in (d.name, d.title)]
        similar = [d for d in candidates if loosely(d.name) == loosely(supplied.name)]
        if isinstance(supplied.value, Sheet):
            found = [d for d in similar if d.keyword == "table"] or found
        if not (found := found or similar):
            _report_unmatched(supplied, takers, diagnostics)
        elif found[0] in matched and not supplied.overrides:
            first = matched[found[0]].locate(()).source.name
            fix = f"{first} gives it too; keep one, or override it with -D"
            diagnostics.error(f"'{found[0].name}' is given twice", supplied.locate(()), fix)
        else:
            matched[found[0]] = supplied
    return matched


def _under_known_names(supplied: Supplied, takers: list[Declaration]) -> list[Supplied]:
    """A sheet may go by its file's name, or by one cut short, or may hold the single params."""
    if not isinstance(supplied.value, Sheet):
        return [supplied]
    names = {loosely(d.name[:LONGEST_SHEET_NAME]): d.name for d in takers}
    if any(loosely(supplied.name) == loosely(d.name) for d in takers):
        return [supplied]
    for name in map(loosely, filter(None, (supplied.name, supplied.alias))):
        if name in names:
            return [replaced(supplied, name=names[name])]
    is_params = loosely(supplied.name) in (loosely(PARAMS_SHEET), "parameters")
    return single_values(supplied) if is_params else [supplied]


def _report_unmatched(
    supplied: Supplied, takers: list[Declaration], diagnostics: Diagnostics
) -> None:
    span = supplied.locate(())
    if supplied.library:
        models = [
            f.library
            for f in INSTANCE_FORMATS.values()
            if supplied.library == (f.home or f.library)
        ]
        if models:
            message = f"this is data for the library model {models[0]}"
            diagnostics.error(message, span, f'add to the model: include "{models[0]}"')
        return
    message = f"the model has no set, param or table called '{supplied.name}'"
    fix = suggest(supplied.name, [declared.name for declared in takers])
    tables = [declared.name for declared in takers if declared.keyword == "table"]
    if isinstance(supplied.value, Sheet) and supplied.value.has_own_cells:
        fix = f"{fix} (rename the sheet)" if fix else None
    elif isinstance(supplied.value, Sheet) and tables and supplied.name in span.source.name:
        fix = f"{fix} (rename the file, or write {tables[0]}={span.source.name})"
    if supplied.is_spare:
        return
    if supplied.required:
        diagnostics.error(message, span, fix)
    else:
        diagnostics.warn(f"{message}, so it is ignored", span, fix)


def missing_data(declared: Declaration) -> ModelError:
    name, lower = declared.name, declared.name.lower()
    if declared.keyword == "table":
        header = ",".join(column.name for column in declared.columns)
        fix = f"give a file {lower}.csv with the header {header}, or {name}=FILE.csv, or JSON or -D"
        fix += "; 'csl template' writes a workbook to fill in"
    elif declared.keyword == "set":
        fix = f"""give it in a data file, or with -D '{name}=["a", "b"]'"""
    else:
        example = f"'{name}=[...]'" if declared.index else f"{name}=VALUE"
        fix = f"give it in a data file, or with -D {example}, or write a default with '='"
    return ModelError(f"{declared.keyword} {name} has no data", declared.span, fix)


class Notation(NamedTuple):
    """How the data writes its values. In the model's own, a time is a number of clock units."""

    decimal_mark: str | None = "."
    is_day_first: bool | None = None
    is_own: bool = False


def reader_for(kind: str | Set, notation: Notation, context: Context) -> Reader:
    """Reads a cell, from a file or from the model, as a scalar type or as a member of a set."""
    decimal_mark, is_day_first, is_own = notation
    if kind in ("time", "duration"):
        clock = context.clock()
        read = (
            partial(times.to_time, is_day_first=is_day_first)
            if kind == "time"
            else times.to_duration
        )
        return lambda cell: cell if is_own and type(cell) is int else read(_plain(cell), clock)
    if isinstance(kind, Set):
        return lambda cell: _find_member(kind, cell)
    readers: dict[str, Reader] = {
        "int": lambda cell: cell if type(cell) is int else cells.to_int(_plain(cell), decimal_mark),
        "decimal": lambda cell: cells.to_number(_plain(cell), decimal_mark),
        "bool": lambda cell: cells.to_bool(_plain(cell)),
        "text": lambda cell: cells.to_text(_plain(cell)),
    }
    return readers[kind]


def cell_key(cell: Value) -> Key:
    if type(cell) is int:
        return cell
    if type(cell) is Member:
        return cell.key
    if isinstance(cell, (list, tuple)):
        return joint_key(tuple(map(cell_key, cell)))
    return key_of(cells.to_text(_plain(cell)))


def _plain(cell: Value) -> object:
    if type(cell) is Member:
        return cell.key if isinstance(cell.key, (int, str)) else key_text(cell.key)
    if type(cell) is cells.Unreadable:
        raise BadCell(cell.problem, cell.fix)
    if is_decided(cell) or (is_collection(cell) and not isinstance(cell, list)):
        raise BadCell(f"expected a single constant, but this is {describe(cell)}")
    return cell


def _find_member(members: Set, cell: Value) -> Value:
    key = cell_key(cell)
    found = members.find(key)
    if found is None and isinstance(key, str):
        found = next((m for k in _other_readings(key) if (m := members.find(k)) is not None), None)
    if found is not None:
        return found
    if isinstance(members.members, range):
        fix: str | None = f"it runs from {members.members.start} to {members.members.stop - 1}"
    else:
        fix = suggest(key_text(key), map(key_text, members.by_key))
    shown = ",".join(map(str, parts_of(key)))
    raise BadCell(f"'{shown}' is not in {members.name}", fix)


def _other_readings(text: str) -> list[Key]:
    """Text may spell a number, such as 3.0, or a key of several columns, such as 2,1."""
    readings: list[Key] = [joint_key([part.strip() for part in text.split(",")])]
    with contextlib.suppress(BadCell):
        readings.append(cells.to_number(text, None))
    return readings
