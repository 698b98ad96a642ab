"""Builds tables from the model's own rows or from data."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial

from csl.compiler.grounding.date_sets import dated_parts
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.inputs import (
    Notation,
    Reader,
    list_reader_for,
    notation_of,
    note_habits,
    reader_for,
)
from csl.compiler.grounding.matching import missing_data
from csl.compiler.grounding.values import (
    Empty,
    Key,
    Member,
    Provenance,
    Set,
    Value,
    items_of,
    joint_key,
    key_text,
)
from csl.data.cells import BadCell, is_blank, shown
from csl.data.headers import Wanted
from csl.data.records import Records, records_of
from csl.data.supplied import Supplied
from csl.dsl.syntax import Column, Declaration, Operation, scalar_type
from csl.model.diagnostics import MOST_ERRORS_SHOWN, Diagnostics, ModelError
from csl.model.source import Span


class Tables:
    def __init__(self, evaluator: Evaluator, data: dict[Declaration, Supplied]) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.data = data
        self._records: dict[Declaration, Records] = {}

    def build(self, declared: Declaration) -> Set:
        records, problems = self.records(declared), Diagnostics()
        table = Set(declared.name, [])
        table.columns = {column.name: n for n, column in enumerate(declared.columns)}
        table.provenance = Provenance(
            declared,
            lambda row: records.locate(row, 0),
            partial(self._cell, declared),
            records.others,
        )
        rows = [list(row) for row in records.rows]
        keys = [n for n, column in enumerate(declared.columns) if column.is_key]
        table.is_numbered, table.holds_dates = not keys, dated_parts(declared) == (True,)
        # The keys come first, since a column may refer to the table's own rows.
        for position in keys:
            self._convert(declared, position, rows, table, problems)
        has_keys = not problems.errors
        if has_keys:
            table.by_key = _by_key(table, rows, keys, records, problems)
            table.members = list(table.by_key.values())
        for position, column in enumerate(declared.columns):
            if not column.is_key and (
                has_keys or not column.type or column.type.meaning is not declared
            ):
                self._convert(declared, position, rows, table, problems)
        problems.raise_errors()
        return table

    def records(self, table: Declaration) -> Records:
        if table not in self._records:
            supplied = self.data.get(table) or self._written_rows(table)
            columns = list(map(_wanted, table.columns))
            self._records[table] = records_of(
                supplied, table.name, columns, self.context.diagnostics
            )
        return self._records[table]

    def default(self, column: Column, read: Reader) -> Value:
        """None if the column has none."""
        if column.default is None:
            return None
        try:
            return read(self.evaluator.compile(column.default)())
        except BadCell as bad:
            raise ModelError(bad.problem, column.default.span, bad.fix) from None

    def _cell(self, table: Declaration, row: int, column: int) -> tuple[Span, str]:
        records = self.records(table)
        subject = f"{_subject(table, row, column)}: {shown(records.rows[row][column])}"
        return records.locate(row, column), subject

    def _convert(
        self,
        declared: Declaration,
        position: int,
        rows: list[list[Value]],
        table: Set,
        problems: Diagnostics,
    ) -> None:
        records, column, faults = self.records(declared), declared.columns[position], 0
        written, is_own = [row[position] for row in rows], declared not in self.data
        is_time = scalar_type(column.type) in ("time", "duration")
        title = records.title(0, position) if rows else ""
        notation = notation_of(column, written, title, records.decimal_mark, is_own)
        read = self._reader(declared, column, table, notation)
        own = notation._replace(decimal_mark=".", is_own=True, bare_unit=None, has_ticks=False)
        blank = self.default(column, self._reader(declared, column, table, own.under("")))
        if blank is None and (column.is_list or column.may_be_empty):
            blank = [] if column.is_list else Empty(column.name)
        elif blank is None and notation.has_ticks and not column.is_key:
            blank = False
        known: dict[object, Value] = {}  # columns repeat their values a lot
        has_many_units = is_time and not records.has_one_header
        for number, row in enumerate(rows):
            if has_many_units and records.title(number, position) != title:
                title, known = records.title(number, position), {}
                read = self._reader(declared, column, table, notation.under(title))
            cell = row[position]
            kind = type(cell)
            # A decimal is kept apart from the integer and the text that equal it.
            key = (kind, str(cell)) if kind is float or kind is Decimal else cell
            is_plain = kind is int or kind is str or key is not cell
            try:
                if is_plain and key in known:
                    row[position] = known[key]
                elif not is_blank(cell):
                    row[position] = value = read(cell)
                    if is_plain:
                        known[key] = value
                    if is_time and type(value) is Fraction:
                        self.context.off_unit.setdefault(
                            value, partial(self._cell, declared, number, position)
                        )
                elif blank is not None:
                    row[position] = blank
                else:
                    fix = "fill it, give the column a default, or add '?' to its type"
                    raise BadCell("the cell is empty", "fill it" if column.is_key else fix)
            except BadCell as bad:
                message = f"{_subject(declared, number, position)}: {bad.problem}"
                problems.error(message, records.locate(number, position), bad.fix)
                if (faults := faults + 1) > MOST_ERRORS_SHOWN:
                    return
        with problems.collecting():
            if not faults:
                cells = [None if type(x) is not str else x for x in written] if is_own else written
                note_habits(
                    self.context, column, cells, title, lambda n: self._cell(declared, n, position)
                )

    def _reader(
        self, declared: Declaration, column: Column, table: Set, notation: Notation
    ) -> Reader:
        kind: str | Set = scalar_type(column.type) or "text"
        if column.type and isinstance(home := column.type.meaning, Declaration):
            kind = table if home is declared else self.context.value_of(home)
        return (list_reader_for if column.is_list else reader_for)(kind, notation, self.context)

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


def _subject(table: Declaration, row: int, column: int) -> str:
    return f"row {row + 1} of {table.name}, column '{table.columns[column].name}'"


def _wanted(column: Column) -> Wanted:
    may_lack = column.is_list or column.may_be_empty
    return Wanted(
        column.name,
        column.header,
        is_required=column.default is None and not may_lack,
        is_expected=may_lack and column.default is None,
        is_named=column.reading.source is not None,
        is_number=scalar_type(column.type) in ("int", "decimal", "duration"),
        is_duration=scalar_type(column.type) == "duration",
        is_list=column.is_list,
        is_key=column.is_key,
    )


def _by_key(
    table: Set, rows: list[list[Value]], keys: list[int], records: Records, problems: Diagnostics
) -> dict[Key, Value]:
    by_key: dict[Key, Value] = {}
    for position, row in enumerate(rows):
        key = joint_key([row[n] for n in keys]) if keys else position + 1
        if key in by_key:
            first = records.locate(by_key[key].position, keys[0]).place
            problems.error(
                f"table {table.name} has two rows with the key {key_text(key)}",
                records.locate(position, keys[0]),
                f"the first is at {first}; keys must differ",
            )
            problems.raise_if_full()
        else:
            by_key[key] = Member(key, position, table, row)
    return by_key
