"""The cells of the data rows that a task comes from, as a report shows them."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from csl.compiler.grounding.values import Empty, Member, Value, label_of
from csl.data.cells import Unreadable, is_blank
from csl.dsl.syntax import scalar_type
from csl.model.clock import Clock
from csl.model.numbers import reported

_DEEPEST = 2  # references that are followed, as from a step to its order to its customer


def columns_of(bound: dict[str, list[Value]], clock: Clock | None) -> dict[str, dict[str, object]]:
    """`bound` has, for each task, the values of its index's names."""
    known: dict[tuple[Member, int], dict[str, object]] = {}

    def merged(
        parts: list[tuple[Member, dict[str, object]]], cells: dict[str, object]
    ) -> dict[str, object]:
        for row, own in parts:
            for name, cell in own.items():
                cells[f"{row.home.name}.{name}" if name in cells else name] = cell
        return cells

    def of_row(row: Member, depth: int) -> dict[str, object]:
        if (row, depth) not in known:
            assert row.home.provenance is not None
            columns = zip(row.home.provenance.declared.columns, row.cells, strict=True)
            cells = {
                column.name: _shown(cell, scalar_type(column.type), clock)
                for column, cell in columns
                if not (depth and column.is_key)
            }
            others = row.home.provenance.others(row.position)
            cells |= {name: _raw(cell) for name, cell in others.items() if name not in cells}
            linked = [x for x in row.cells if _is_row(x) and x.home is not row.home]
            parts = [(x, of_row(x, depth + 1)) for x in linked if depth < _DEEPEST]
            known[row, depth] = merged(parts, cells)
        return known[row, depth]

    return {
        task: merged([(row, of_row(row, 0)) for row in values if _is_row(row)], {})
        for task, values in bound.items()
    }


def _is_row(value: Value) -> bool:
    return type(value) is Member and value.home.provenance is not None


def _shown(value: Value, kind: str | None, clock: Clock | None) -> object:
    if type(value) is list:
        items = [
            clock.text(x) if clock and kind == "time" else _shown(x, kind, clock) for x in value
        ]
        return ", ".join(map(str, items))
    if type(value) is Empty:
        return None
    if clock and kind in ("time", "duration"):
        return clock.moment(value) if kind == "time" else clock.length_text(value)
    if type(value) is Fraction:
        return reported(value)
    return value if isinstance(value, (int, str)) else label_of(value)


def _raw(cell: object) -> object:
    if is_blank(cell) or type(cell) is Unreadable:
        return None
    if isinstance(cell, list):
        return ", ".join(map(str, cell))
    if isinstance(cell, float):
        return Decimal(str(cell))
    return str(cell).strip() if isinstance(cell, (str, dict)) else cell
