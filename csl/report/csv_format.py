"""Tables as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from csl.model.solution import Solution
from csl.report.tables import cell_text
from csl.report.text import pieces_text, uses_text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def solution_csv(solution: Solution) -> str:
    """A row for each task, variable and cost."""
    rows: list[Sequence[object]] = [
        ("kind", "name", "value", "start", "end", "mode", "uses", "pieces")
    ]
    for name, task in solution.tasks.items():
        details = (task.start, task.end, task.mode, uses_text(task), pieces_text(task))
        rows.append(("task", name, "present" if task.present else "absent", *details))
    blank = (None,) * 5
    rows += [("variable", name, value, *blank) for name, value in solution.values.items()]
    rows += [("cost", name, value, *blank) for name, value in solution.costs.items()]
    rows += [
        ("objective", level, value, *blank) for level, value in enumerate(solution.objectives, 1)
    ]
    return csv_text(rows)


def _inert(cell: object) -> str:
    """A spreadsheet would run text that starts like a formula."""
    text = cell_text(cell)
    return (
        f"'{text}"
        if isinstance(cell, str) and text.lstrip().startswith(("=", "+", "-", "@"))
        else text
    )
