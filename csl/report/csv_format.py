"""Tables as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from csl.model.clock import time_text
from csl.model.solution import Result
from csl.report.tables import cell_text
from csl.report.text import pieces_text, uses_text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def result_csv(result: Result) -> str:
    """A row for each task, step, variable and cost."""
    header = ("kind", "name", "value", "start", "end", "mode", "uses", "pieces", "slack")
    rows: list[Sequence[object]] = [header]
    for name, task in result.tasks.items():
        times = [time_text(time, result.clock) for time in (task.start, task.end)]
        details = (
            task.mode,
            uses_text(task),
            pieces_text(task, result.clock),
            result.slack.get(name),
        )
        rows.append(("task", name, "present" if task.present else "absent", *times, *details))
    others: dict[str, Iterable[tuple[object, object]]] = {
        "step": enumerate(result.plan or (), 1),
        "variable": result.values.items(),
        "cost": result.costs.items(),
        "objective": enumerate(result.objectives, 1),
    }
    rows += [(kind, *pair, *(None,) * 6) for kind, pairs in others.items() for pair in pairs]
    return csv_text(rows)


def _inert(cell: object) -> str:
    """A spreadsheet would run text that starts like a formula."""
    text = cell_text(cell)
    return (
        f"'{text}"
        if isinstance(cell, str) and text.lstrip().startswith(("=", "+", "-", "@"))
        else text
    )
