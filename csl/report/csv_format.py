"""Tables as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from csl.model.clock import time_text
from csl.model.flat import FlatModel
from csl.model.solution import Result
from csl.report.amounts import in_unit, is_money, rounded
from csl.report.dates import Dates
from csl.report.plans import amounts_text
from csl.report.sheets import DataColumns
from csl.report.tables import cell_text
from csl.report.text import (
    broken_rows,
    cost_unit,
    objective_units,
    pieces_text,
    turns_text,
    uses_text,
)


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def result_csv(result: Result, model: FlatModel | None) -> str:
    """A row for each task, step, variable, cost and broken preference."""
    header = ["kind", "name", "value", "start", "end", "mode", "uses", "pieces", "slack"]
    has_turns = any(task.turns for task in result.tasks.values())
    header += ["turns"] * has_turns
    data, clock = DataColumns(model, [*header, "shown"]), result.clock
    dates = Dates.of(result, model)
    rows: list[list[object]] = []
    for name, task in result.tasks.items():
        times = [time_text(time, clock) for time in (task.start, task.end)]
        details = [task.mode, uses_text(task), pieces_text(task, clock), result.slack.get(name)]
        details += [turns_text(task, clock)] * has_turns
        rows.append(
            [
                "task",
                name,
                "present" if task.present else "absent",
                *times,
                *details,
                *data.of(name),
                None,
            ]
        )
    for number, (action, (start, end)) in enumerate(
        zip(result.plan or (), result.times or (), strict=False), 1
    ):
        moments = [clock.text(int(time)) if clock else time for time in (start, end)]
        held = amounts_text(result.held_at(number - 1))
        rows.append(["step", number, action, *moments, None, held, None, None, None])
    amounts = [("cost", name, x, cost_unit(result, name)) for name, x in result.costs.items()]
    pairs = enumerate(zip(result.objectives, objective_units(result), strict=True), 1)
    others: list[tuple[str, object, object, object]] = [
        *(("step", *pair, None) for pair in enumerate(result.plan or (), 1) if not result.times),
        *(("variable", *pair, None) for pair in dates.values(result.values).items()),
        *(
            (kind, name, rounded(x, is_money(unit)), in_unit(x, unit, clock))
            for kind, name, x, unit in [*amounts, *(("objective", n, *pair) for n, pair in pairs)]
        ),
        *(
            ("broken", f"{name} for {bound}" if bound else name, weight, None)
            for name, bound, weight, _ in broken_rows(result, model)
        ),
    ]
    header += [*data.header, "shown"]
    rows += [[*first, *[None] * (len(header) - 4), shown] for *first, shown in others]
    width = len(header) - (all(cells[-1] is None for cells in rows))
    return csv_text([header[:width], *(cells[:width] for cells in dates.rows(rows))])


def _inert(cell: object) -> str:
    """A spreadsheet would run text that starts like a formula."""
    text = cell_text(cell)
    return (
        f"'{text}"
        if isinstance(cell, str) and text.lstrip().startswith(("=", "+", "-", "@"))
        else text
    )
