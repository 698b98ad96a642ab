"""Lays arrays out: as a list, or with two or three indices as a grid, such as a roster."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import NamedTuple

from csl.model.names import split_name
from csl.report.tables import Table

Keys = tuple[str, ...]

_DATE = r"\d{4}-\d\d-\d\d"
_SPARSEST = 8  # cells of a grid for each that has a value


class Grid(NamedTuple):
    """`names` has, by row and column, the printed names of what a cell shows.

    That is one, under the key None; or Booleans along a third index, of which it lists the true.
    """

    name: str
    rows: list[str]
    columns: list[str]
    names: dict[tuple[str, str], dict[str | None, str]]

    def cell(self, row: str, column: str, values: Mapping[str, object]) -> object:
        names = self.names.get((row, column), {})
        if None not in names:
            return ", ".join(str(key) for key, name in names.items() if values[name]) or None
        value = values[names[None]]
        return ("x" if value else None) if isinstance(value, bool) else value

    def table(self, values: Mapping[str, object]) -> Table:
        rows = [[row, *(self.cell(row, x, values) for x in self.columns)] for row in self.rows]
        return Table([self.name, *self.columns], rows)


def arrays_in(values: Mapping[str, object]) -> dict[str, dict[Keys, str]]:
    """The printed names, by array and keys. A single value has no keys."""
    arrays: dict[str, dict[Keys, str]] = {}
    for name in values:
        array, keys = split_name(name)
        arrays.setdefault(array, {})[keys] = name
    return arrays


def grids_in(values: Mapping[str, object]) -> dict[str, Grid]:
    grids = (grid_of(name, names, values) for name, names in arrays_in(values).items())
    return {grid.name: grid for grid in grids if grid}


def grid_of(array: str, names: dict[Keys, str], values: Mapping[str, object]) -> Grid | None:
    """None if it has one index, or would be nearly empty."""
    if len(widths := set(map(len, names))) > 1 or (width := widths.pop()) < 2:
        return None
    is_boolean = width > 2 and all(isinstance(values[name], bool) for name in names.values())
    inner = (
        _listed_axis([keys for keys, name in names.items() if values[name]], names)
        if is_boolean
        else None
    )
    cells: dict[tuple[str, str], dict[str | None, str]] = {}
    places = {keys: keys if inner is None else keys[:inner] + keys[inner + 1 :] for keys in names}
    labels = _row_labels({place[:-1] for place in places.values()})
    for keys, name in names.items():
        cell = cells.setdefault((labels[places[keys][:-1]], places[keys][-1]), {})
        cell[None if inner is None else keys[inner]] = name
    rows, columns = (list(dict.fromkeys(axis)) for axis in zip(*cells, strict=True))
    if all(column.isdecimal() for column in columns) and len(cells) < len(rows) * len(columns):
        columns.sort(key=int)
    elif len(cells) < len(rows) * len(columns) and all(re.match(_DATE, x) for x in columns):
        columns.sort()
    return (
        Grid(array, rows, columns, cells)
        if len(rows) * len(columns) <= _SPARSEST * len(cells)
        else None
    )


def _row_labels(rows: set[Keys]) -> dict[Keys, str]:
    """Keys are quoted only if their own commas would give two rows one label."""
    labels = {row: ",".join(row) for row in rows}
    if len(set(labels.values())) == len(rows):
        return labels
    return {row: ",".join(json.dumps(key, ensure_ascii=False) for key in row) for row in rows}


def _listed_axis(true: list[Keys], names: dict[Keys, str]) -> int:
    """The index that the other two decide, as a nurse and a day do the shift; else the last."""
    axes = range(len(next(iter(names))) - 1, -1, -1)
    decided = (n for n in axes if len({keys[:n] + keys[n + 1 :] for keys in true}) == len(true))
    return next(decided, axes[0])
