"""What the data calls the rows of a table whose keys are only numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache

from csl.compiler.grounding.context import shown
from csl.compiler.grounding.date_sets import dated_parts, tables_indexing
from csl.compiler.grounding.values import Member, Set, Value, key_of
from csl.data.headers import words_in
from csl.dsl.syntax import Declaration, Node, scalar_type
from csl.model.clock import Clock
from csl.model.numbers import Number

_TITLE_WORDS = ("name", "title", "description", "label")


def titles_of(
    declarations: Iterable[Declaration], values: Mapping[Declaration, Value]
) -> dict[str, list[dict[str, str]]]:
    @cache
    def of_table(table: Declaration | None) -> dict[str, str]:
        rows = values.get(table) if table and not any(dated_parts(table)) else None
        return _titles_in(rows) if type(rows) is Set else {}

    indexed = (
        x
        for x in declarations
        if x.index and x.keyword in ("task", "resource", "stock", "var", "cost")
    )
    found = {x.title: [*map(of_table, tables_indexing(x.index))] for x in indexed if x.index}
    return {array: parts for array, parts in found.items() if any(parts)}


def job_nouns_of(declarations: Iterable[Declaration]) -> dict[str, str]:
    """For each array of tasks whose first key is that of a table, the table's name."""
    nouns = {}
    for task in (x for x in declarations if x.keyword == "task"):
        if task.index and (table := tables_indexing(task.index)[0]):
            nouns[task.title] = table.title
    return nouns


class RowTitles:
    """Gives a row by its title, or if it has no key, by its cells."""

    def __init__(self, clock: Clock | None) -> None:
        self._clock, self._titles = clock, cache(_titles_in)

    def of(self, row: Member) -> str:
        if not (row.home.is_numbered and row.home.provenance):
            return self._titles(row.home).get(str(row.key)) or shown(row)
        columns = zip(row.home.provenance.declared.columns, row.cells, strict=True)
        return f"({', '.join(self._cell(cell, column.type) for column, cell in columns)})"

    def _cell(self, cell: Value, kind: Node | None) -> str:
        is_date = kind is not None and (scalar_type(kind) == "time" or dated_parts(kind) == (True,))
        if (
            self._clock
            and is_date
            and isinstance(time := key_of(cell) if type(cell) is Member else cell, Number)
        ):
            return self._clock.text(time).removesuffix(" 00:00")
        return self.of(cell) if type(cell) is Member and not cell.home.is_numbered else shown(cell)


def _titles_in(table: Set) -> dict[str, str]:
    """From a column whose header says that it names them. Those alike keep their keys too."""
    rows = [row for row in table.members if type(row) is Member]
    if table.provenance is None or not all(str(row.key).isdecimal() for row in rows):
        return {}
    others = table.provenance.others
    cells = [dict(zip(table.columns, x.cells, strict=True)) | others(x.position) for x in rows]
    headers = (
        [x for x, cell in cells[0].items() if isinstance(cell, (str, Member))] if cells else []
    )
    named = [x for word in _TITLE_WORDS for x in headers if word in words_in(x)]
    # A row with no key at all is better known by any text than by its place in the file.
    texts = [x for x in headers if table.is_numbered and not str(cells[0][x]).isdecimal()]
    if not (column := next(iter(named or texts), None)):
        return {}
    titles = {
        str(row.key): str(own.get(column) or "").strip()
        for row, own in zip(rows, cells, strict=True)
    }
    counts = Counter(titles.values())
    return {key: x if counts[x] == 1 else f"{x} ({key})" for key, x in titles.items() if x}
