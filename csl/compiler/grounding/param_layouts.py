"""Works out how a sheet lays an indexed param out: in long form or as a grid, and which way."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from csl.compiler.grounding.inputs import cell_key
from csl.compiler.grounding.values import Key
from csl.data.cells import BadCell, is_blank
from csl.data.headers import likeness, words_in
from csl.data.records import ROWS_ABOVE_HEADER
from csl.data.supplied import Sheet, loosely

# What people call two indices over one set.
_FIRST = {"from", "old", "before", "previous", "prev", "first", "origin", "source", "von"}
_SECOND = {"to", "new", "after", "next", "second", "destination", "target", "nach"}


class Axis(NamedTuple):
    """One part of a param's keys. It `is_open` if data decides which keys it has."""

    names: tuple[str, ...]
    keys: dict[Key, None]
    is_open: bool


class Layout(NamedTuple):
    """`keys` has the column of each axis, and None for the one that runs along the header.

    `values` are the columns with values, and `title` is the header that may name their unit.
    """

    top: int
    keys: Sequence[int | None]
    values: Sequence[int]
    width: int
    title: str = ""
    header: Sequence[Key] = ()  # of a grid, as keys


def with_labels(sheet: Sheet, axes: Sequence[Axis]) -> Sheet:
    """Puts a frame's integer labels in a column, if its own columns lack an index."""
    if not (sheet.labels and axes):
        return sheet
    header, labels = sheet.rows[0], list[Key](sheet.labels)
    is_key = [any(_key(cell) in axis.keys for axis in axes) for cell in header]
    is_grid = len(axes) == 2 and (is_key[0] or type(header[0]) is int)
    if not (is_grid or (len(header) == len(axes) and not any(is_key[1:]))):
        return sheet
    own = axes[0].keys
    if labels == list(range(len(own))) and not own.keys() >= set(labels):
        labels = list(own)  # the default labels are none at all
    return Sheet(
        [("", *header), *((x, *row) for x, row in zip(labels, sheet.rows[1:], strict=True))]
    )


def layout_of(sheet: Sheet, name: str, axes: Sequence[Axis]) -> Layout | None:
    numbers = sheet.filled_rows()
    # A title above the header has one cell, and the header of an array has more.
    while axes and numbers[1:] and _is_title(sheet.rows[numbers[0]], axes):
        del numbers[0]
    guess = None
    for place, top in enumerate(numbers[:ROWS_ABOVE_HEADER]):
        row = sheet.rows[top]
        left = min(_filled(sheet.rows[number])[0] for number in numbers[place : place + 2])
        columns = list(range(left, _filled(row)[-1] + 1))
        below = [sheet.rows[number] for number in numbers[place + 1 : place + 2]]
        if (
            len(columns) == len(axes) + 1
            and _is_data(row, columns, axes, len(numbers) == 1, name)
            and not any(_heads_grid(row, first, columns, axes) for first in below)
        ):
            return guess or Layout(top - 1, columns[:-1], columns[-1:], columns[-1] + 1)
        for layout, is_sure in _readings(row, top, columns, name, axes):
            # Below a possible header, a row of values may pass for a grid's own.
            is_apart = guess is None or numbers[place - 1] < top - 1
            if is_sure and (is_apart or None not in layout.keys):
                return layout
            guess = guess or layout
    return guess


def _filled(row: Sequence[object]) -> list[int]:
    return [column for column, cell in enumerate(row) if not is_blank(cell)]


def _key(cell: object) -> Key:
    with suppress(BadCell):
        return None if is_blank(cell) else cell_key(cell)
    return None


def _is_title(row: Sequence[object], axes: Sequence[Axis]) -> bool:
    first, *others = _filled(row)
    return not others and not (first and any(_key(row[first]) in axis.keys for axis in axes))


def _is_data(
    row: Sequence[object], columns: list[int], axes: Sequence[Axis], is_only: bool, name: str
) -> bool:
    if not axes:
        return is_only and not any(likeness(x, row[columns[0]], True) for x in (name, "value"))
    return all(_key(row[column]) in axis.keys for column, axis in zip(columns, axes, strict=False))


def _heads_grid(
    row: Sequence[object], below: Sequence[object], columns: list[int], axes: Sequence[Axis]
) -> bool:
    """With two keys and the row names last, a grid's header looks like a row of data."""
    if len(axes) != 2 or len(below) <= columns[-1]:
        return False
    is_key = [
        [any(_key(cells[column]) in axis.keys for axis in axes) for column in columns]
        for cells in (row, below)
    ]
    return is_key == [[True, True, False], [False, False, True]]


def _readings(
    row: Sequence[object], top: int, columns: list[int], name: str, axes: Sequence[Axis]
) -> Iterator[tuple[Layout, bool]]:
    """The layout that the row gives as a header, if any, and whether its cells bear that out."""
    titles = {column: "" if is_blank(row[column]) else str(row[column]) for column in columns}
    named, width = _axes_named(titles, axes), len(axes)
    spare = [column for column in columns if column not in named.values()]
    own = [x for x in spare if any(likeness(title, titles[x], True) for title in (name, "value"))]
    if len(named) < width and (grid := _grid(row, top, columns, titles, axes)):
        yield grid, True
    elif len(columns) == width + 1 or (len(named) == width and len(own) == 1):
        value = own[0] if len(own) == 1 else spare[-1]
        others = (column for column in spare if column != value)
        keys = [named[axis] if axis in named else next(others) for axis in range(width)]
        yield Layout(top, keys, [value], columns[-1] + 1, titles[value]), len(named) == width


def _grid(
    row: Sequence[object],
    top: int,
    columns: list[int],
    titles: dict[int, str],
    axes: Sequence[Axis],
) -> Layout | None:
    leading, values = columns[: len(axes) - 1], columns[len(axes) - 1 :]
    headers = [_header_keys(row, axis) for axis in axes]
    spare = [
        x for x in columns if not any(h[x] in a.keys for h, a in zip(headers, axes, strict=True))
    ]
    if len(axes) == 2 and len(spare) == 1:  # the column of row names may stand anywhere
        leading, values = spare, [column for column in columns if column != spare[0]]
    hits = [sum(h[x] in a.keys for x in values) for h, a in zip(headers, axes, strict=True)]
    if not (leading and any(hits)):
        return None
    # The corner may name the rows, or both the rows and the columns, as in "from \\ to".
    corner = titles[leading[-1]]
    rows_name, *columns_name = re.split(r"\s*(?:[\\/|→↓>]|->)+\s*", corner.strip("→↓ "), maxsplit=1)
    names = {x: titles[x] for x in leading} | {leading[-1]: rows_name}
    named = _axes_named(names | {-1: "".join(columns_name)}, axes)
    along = [axis for axis, column in named.items() if column == -1 and hits[axis]]
    free = [axis for axis in range(len(axes)) if axis not in named and hits[axis]]
    across = max(along or free or range(len(axes)), key=lambda axis: (hits[axis], axis))
    named = {axis: column for axis, column in named.items() if axis != across and column >= 0}
    others = (column for column in leading if column not in named.values())
    keys = [
        None if x == across else named[x] if x in named else next(others) for x in range(len(axes))
    ]
    header, own = headers[across], axes[across].keys
    # Once every key has its column, no other can be a slip for one.
    is_complete = own.keys() <= set(header)
    values = [x for x in values if (header[x] in own if is_complete else titles[x])]
    return Layout(top, keys, values, columns[-1] + 1, corner, header)


def _header_keys(row: Sequence[object], axis: Axis) -> list[Key]:
    """Like any header, they match whatever their case, unless that makes two alike."""
    given, spellings = list(map(_key, row)), Counter(loosely(str(key)) for key in axis.keys)
    own = {loosely(str(key)): key for key in axis.keys.keys() - set(given)}
    return [
        own.get(spelling, key)
        if key not in axis.keys and spellings[spelling := loosely(str(key))] == 1
        else key
        for key in given
    ]


def _axes_named(titles: dict[int, str], axes: Sequence[Axis]) -> dict[int, int]:
    """For each axis that a title names, that title's column."""
    named: dict[int, int] = {}
    for number, axis in enumerate(axes):
        own = [x for x in axis.names if sum(x in other.names for other in axes) == 1]
        found = [c for x in own for c, title in titles.items() if likeness(x, title)]
        if found and found[0] not in named.values():
            named[number] = found[0]
    twins = [n for n, a in enumerate(axes) if sum(a.names[-1:] == b.names[-1:] for b in axes) == 2]
    ranks = {_rank(title): column for column, title in reversed(titles.items())}
    if len(twins) == 2 and named.keys().isdisjoint(twins) and ranks.keys() >= {0, 1}:
        is_reversed = [_rank(" ".join(axes[twin].names[:1])) for twin in twins] == [1, 0]
        named |= {twin: ranks[rank != is_reversed] for rank, twin in enumerate(twins)}
    return named


def _rank(title: str) -> int | None:
    words = set(words_in(title))
    is_first, is_second = bool(words & _FIRST), bool(words & _SECOND)
    return None if is_first == is_second else int(is_second)
