"""Builds sets and tables from the model's own rows or from data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.inputs import Notation, Reader, cell_key, missing_data, reader_for
from csl.compiler.grounding.values import (
    Key,
    Member,
    Set,
    Value,
    items_of,
    joint_key,
    key_of,
    key_text,
)
from csl.data import times
from csl.data.cells import BadCell, is_blank, shown
from csl.data.records import ROWS_ABOVE_HEADER, Records, filled_rows, records_of
from csl.data.supplied import Sheet, Supplied, loosely
from csl.dsl.syntax import Column, Declaration, Operation
from csl.model.diagnostics import MOST_ERRORS_SHOWN, Diagnostics, ModelError
from csl.model.source import Span


class Tables:
    def __init__(
        self,
        evaluator: Evaluator,
        declarations: list[Declaration],
        data: dict[Declaration, Supplied],
    ) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.tables = [declared for declared in declarations if declared.keyword == "table"]
        self.data = data
        self.records: dict[Declaration, Records] = {}

    def build_set(self, declared: Declaration) -> Set:
        if declared in self.data:
            return _named_set(declared.name, self._supplied_members(declared))
        if declared.value is None:
            return _named_set(declared.name, self._inferred_members(declared))
        members = self.evaluator.converted(declared.value, _distinct)()
        return _named_set(declared.name, members)

    def build_table(self, declared: Declaration) -> Set:
        records = self._records(declared)
        table = Set(declared.name, [])
        table.columns = {column.name: n for n, column in enumerate(declared.columns)}
        rows = [list(row) for row in records.rows]
        # Columns that refer to the table's own rows wait until the keys are known.
        own = [c for c in declared.columns if c.type and c.type.meaning is declared]
        self._convert(declared, [c for c in declared.columns if c not in own], rows, table)
        key_columns = [n for n, column in enumerate(declared.columns) if column.is_key]
        table.locate, table.is_numbered = lambda row: records.locate(row, 0), not key_columns
        by_key: dict[Key, Value] = {}
        for position, row in enumerate(rows):
            key = joint_key([row[n] for n in key_columns]) if key_columns else position + 1
            if key in by_key:
                first = records.locate(by_key[key].position, key_columns[0]).place
                raise ModelError(
                    f"table {declared.name} has two rows with the key {key_text(key)}",
                    records.locate(position, key_columns[0]),
                    f"the first is at {first}; keys must differ",
                )
            by_key[key] = Member(key, position, table, row)
        table.members, table.by_key = list(by_key.values()), by_key
        self._convert(declared, own, rows, table)
        return table

    def _convert(
        self, declared: Declaration, columns: list[Column], rows: list[list[Value]], table: Set
    ) -> None:
        records, problems = self._records(declared), Diagnostics()
        for column in columns:
            position = table.columns[column.name]
            is_time = column.type is not None and column.type.text == "time"
            order = times.is_day_first(row[position] for row in rows) if is_time else None
            notation = Notation(records.decimal_mark, order, declared not in self.data)
            read = self._reader(declared, column, table, notation)
            default = self._default(
                column, self._reader(declared, column, table, Notation(is_own=True))
            )
            known: dict[object, Value] = {}  # columns repeat their values a lot
            for number, row in enumerate(rows):
                cell = row[position]
                kind = type(cell)
                # A decimal is kept apart from the integer and the text that equal it.
                key = (kind, str(cell)) if kind is float or kind is Decimal else cell
                is_plain = kind is int or kind is str or key is not cell
                try:
                    if is_plain and key in known:
                        row[position] = known[key]
                    elif not is_blank(cell):
                        row[position] = read(cell)
                        if is_plain:
                            known[key] = row[position]
                    elif default is not None:
                        row[position] = default
                    else:
                        raise BadCell("the cell is empty", "fill it, or give the column a default")
                except BadCell as bad:
                    message = f"row {number + 1} of {declared.name}, column '{column.name}'"
                    span = records.locate(number, position)
                    problems.error(f"{message}: {bad.problem}", span, bad.fix)
                    if len(problems.errors) > MOST_ERRORS_SHOWN:
                        problems.raise_errors()
        problems.raise_errors()

    def _reader(
        self, declared: Declaration, column: Column, table: Set, notation: Notation
    ) -> Reader:
        if column.type is None or not isinstance(column.type.meaning, Declaration):
            return reader_for(column.type.text if column.type else "text", notation, self.context)
        kind = column.type.meaning
        members = table if kind is declared else self.context.value_of(kind)
        return reader_for(members, notation, self.context)

    def _default(self, column: Column, read: Reader) -> Value:
        if column.default is None:
            return None
        try:
            return read(self.evaluator.compile(column.default)())
        except BadCell as bad:
            raise ModelError(bad.problem, column.default.span, bad.fix) from None

    def _records(self, table: Declaration) -> Records:
        if table not in self.records:
            required = {column.name: column.default is None for column in table.columns}
            supplied = self.data.get(table) or self._written_rows(table)
            self.records[table] = records_of(
                supplied, table.name, required, self.context.diagnostics
            )
        return self.records[table]

    def _written_rows(self, table: Declaration) -> Supplied:
        written = table.value
        if written is None:
            raise missing_data(table)
        items = self.evaluator.converted(written, items_of)()

        def locate(route: Sequence[int | str]) -> Span:
            node = written
            for step in map(int, route):
                is_literal = isinstance(node, Operation) and node.operator in ("list", "tuple")
                if isinstance(node, Operation) and is_literal and step < len(node.operands):
                    node = node.operands[step]
            return node.span

        return Supplied(table.name, [list(r) if type(r) is tuple else r for r in items], locate)

    def _supplied_members(self, declared: Declaration) -> Sequence[Value]:
        supplied = self.data[declared]
        members: dict[Key, None] = {}
        for route, cell in _member_cells(supplied, declared.name):
            try:
                if is_blank(cell) or cell_key(cell) in members:
                    problem = "is empty" if is_blank(cell) else f"{shown(cell)} is listed twice"
                    raise BadCell(f"a member {problem}", "remove it")
                members[cell_key(cell)] = None
            except BadCell as bad:
                message = f"set {declared.name}: {bad.problem}"
                raise ModelError(message, supplied.locate(route), bad.fix) from None
        return list(members)

    def _inferred_members(self, declared: Declaration) -> Sequence[Value]:
        members: dict[Key, None] = {}
        spellings: dict[str, Key] = {}
        uses = [
            (
                table,
                [n for n, c in enumerate(table.columns) if c.type and c.type.meaning is declared],
            )
            for table in self.tables
        ]
        if not any(positions for _, positions in uses):
            raise missing_data(declared)
        for table, positions in uses:
            records = self._records(table) if positions else Records([], lambda *_: declared.span)
            defaults = {n: self._default(table.columns[n], cell_key) for n in positions}
            for number, row in enumerate(records.rows):
                for position in positions:
                    try:
                        key = (
                            defaults[position]
                            if is_blank(row[position])
                            else cell_key(row[position])
                        )
                    except BadCell:
                        continue  # reported when the table is built
                    if key is None or key in members:
                        continue
                    members[key] = None
                    if (twin := spellings.setdefault(_spelling(key), key)) != key:
                        message = f"'{key}' and '{twin}' are different members of {declared.name}"
                        fix = "if they are one, spell them alike"
                        self.context.diagnostics.warn(
                            message, records.locate(number, position), fix
                        )
        return list(members)


def _spelling(key: Key) -> str:
    return "".join(str(key).split()).casefold().removesuffix(".0")


def _member_cells(supplied: Supplied, name: str) -> Iterator[tuple[tuple[int, ...], Value]]:
    if isinstance(supplied.value, list):
        yield from (((position,), cell) for position, cell in enumerate(supplied.value))
        return
    if not isinstance(supplied.value, Sheet):
        message = f"set {name} needs a list, not {shown(supplied.value)}"
        raise ModelError(message, supplied.locate(()), 'write it as ["a", "b"]')
    rows, numbers = supplied.value.rows, filled_rows(supplied.value)
    while numbers:  # past any title above the header
        header = [loosely(str(cell)) for cell in rows[numbers[0]]]
        if titles := [title for title in (loosely(name), "name", "key") if title in header]:
            break
        del numbers[: 1 if numbers[0] < ROWS_ABOVE_HEADER else None]
    else:
        fix = f"put the members in a column headed '{name}' or 'name'"
        raise ModelError(f"cannot find the members of set {name}", supplied.locate(()), fix)
    column = header.index(titles[0])
    for number in numbers[1:]:
        yield (number, column), rows[number][column] if column < len(rows[number]) else None


def _distinct(value: Value) -> Sequence[Value]:
    if type(value) is Set:
        return value.members
    if type(value) is range:
        return value
    return list({key_of(item): item for item in items_of(value)}.values())


def _named_set(name: str, items: Sequence[Value]) -> Set:
    """Text, and integers out of order, become members that remember their place."""
    result = Set(name, items)
    if isinstance(items, range) or not all(type(item) in (int, str) for item in items):
        return result
    keys: list[Value] = [key_of(item) for item in items]
    if all(type(key) is int for key in keys) and all(a < b for a, b in pairwise(keys)):
        result.members = keys
    else:
        result.members = [Member(key, position, result) for position, key in enumerate(keys)]
    return result
