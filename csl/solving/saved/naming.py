"""Finds the task, variable or resource that a person means by a name or by its keys."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product

from csl.data.cells import is_blank
from csl.data.supplied import loosely
from csl.model.diagnostics import ModelError, suggest
from csl.model.names import split_name
from csl.model.source import Span

Keys = tuple[str, ...]
_MOST_ORDERS = 500  # of the columns that are tried as keys


def cell_key(cell: object) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer()
    return loosely(str(int(cell) if is_whole else cell))  # type: ignore[call-overload]


class Naming:
    """A name matches as it is printed, or whatever its case and spaces, or by its keys alone."""

    def __init__(self, names: Iterable[str], noun: str) -> None:
        self._names, self._noun = dict.fromkeys(names), noun
        self._arrays: defaultdict[str, defaultdict[Keys, list[str]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for name in self._names:
            array, keys = split_name(name)
            self._arrays[loosely(array)][tuple(map(loosely, keys))].append(name)

    def matches(self, cell: object) -> list[str]:
        if (text := str(cell).strip()) in self._names:
            return [text]
        try:
            array, keys = split_name(text.replace(', "', ',"'))
        except ValueError:
            return []
        if (own := self._arrays.get(loosely(array))) and (found := own.get(_loose(keys))):
            return found
        alone = [(cell_key(cell),), _loose(text.split(","))]
        return [
            x
            for keys in dict.fromkeys(alone)
            for own in self._arrays.values()
            for x in own.get(keys, ())
        ]

    def one(self, cell: object, span: Span | None = None) -> str:
        return self._only(self.matches(cell), str(cell), span)

    def _only(self, found: list[str], text: str, span: Span | None) -> str:
        if not found:
            raise ModelError(f"there is no {self._noun} '{text}'", span, suggest(text, self._names))
        if len(found) > 1:
            message = f"'{text}' could be {found[0]} or {found[1]}"
            raise ModelError(message, span, f"give the {self._noun}'s whole name")
        return found[0]

    def key_columns(self, rows: Sequence[Mapping[str, object]]) -> dict[str, Keys]:
        """For each array, the columns that hold its keys: those with which most rows name one."""
        titles = list(dict.fromkeys(title for row in rows for title in row))
        cells = {x: [cell_key(row.get(x)) for row in rows] for x in titles}
        found = {}
        for array, names in self._arrays.items():
            options = [
                [x for x in titles if not keys.isdisjoint(cells[x])]
                for keys in map(set, zip(*names, strict=False))
            ]
            orders = (
                x for x in islice(product(*options), _MOST_ORDERS) if len(set(x)) == len(x) > 0
            )
            counts = {
                order: sum(keys in names for keys in zip(*map(cells.get, order), strict=True))
                for order in orders
            }
            if counts:
                found[array] = max(counts, key=counts.__getitem__)
        return found

    def one_by_keys(
        self, cell: object, row: Mapping[str, object], columns: Mapping[str, Keys], span: Span
    ) -> str:
        """`cell` is empty, or a whole name, or that of an array whose keys are in the row."""
        if not is_blank(cell) and (found := self.matches(cell)):
            return self._only(found, str(cell), span)
        arrays = [x for x in columns if x == cell_key(cell)] or list(columns)
        tried = {x: tuple([cell_key(row.get(title)) for title in columns[x]]) for x in arrays}
        found = [name for x, keys in tried.items() for name in self._arrays[x].get(keys, ())]
        if not arrays and is_blank(cell):
            fix = f"add a column '{self._noun}', or one for each of its keys"
            raise ModelError(f"this row names no {self._noun}", span, fix)
        keys = [str(row.get(title)) for title in columns[arrays[0]]] if arrays else []
        return self._only(found, ",".join(keys) or str(cell), span)


def _loose(keys: Iterable[str]) -> Keys:
    return tuple(map(loosely, keys))
