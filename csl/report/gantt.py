"""A Gantt chart for the terminal."""

from __future__ import annotations

import re
from collections.abc import Mapping

from csl.model.clock import Clock
from csl.model.diagnostics import width
from csl.model.solution import ScheduledTask
from csl.report.tables import cell_text

MOST_TASK_ROWS = 30
_MOST_RESOURCE_ROWS = 60
_WIDEST_UNIT = 4
# Work, every other task on a resource, a pause, idle time, an instant.
BLOCKS, ASCII = "█▒─·│", "#=-.|"


def gantt_lines(
    tasks: Mapping[str, ScheduledTask], clock: Clock | None, columns: int, marks: str
) -> list[str]:
    """A row for each task if there are few, or else for each resource."""
    present = {name: task for name, task in tasks.items() if task.present}
    rows = {name: [task] for name, task in present.items()}
    if len(rows) > MOST_TASK_ROWS:
        rows = {}
        for task in sorted(present.values(), key=lambda task: task.start or 0):
            for resource in task.uses:
                rows.setdefault(resource, []).append(task)
            for resource, first, last in task.turns or ():
                rows.setdefault(resource, []).append(ScheduledTask(True, first, last))
        rows = dict(sorted(rows.items(), key=lambda row: natural_order(row[0])))
    end = max((task.end or 0 for task in present.values()), default=0)
    if not rows or len(rows) > _MOST_RESOURCE_ROWS or end == 0:
        return []
    margin = max(width(cell_text(name)) for name in rows) + 2
    room = max(20, columns - margin - (0 if clock else len(str(end))))
    cells = end * min(_WIDEST_UNIT, room // end) or room
    lines = [" " * margin + (_dated_axis(end, cells, clock) if clock else _axis(end, cells))]
    for name, row in rows.items():
        label = cell_text(name)
        lines.append(label + " " * (margin - width(label)) + _bar(row, end, cells, marks))
    return lines


def _bar(tasks: list[ScheduledTask], end: int, cells: int, marks: str) -> str:
    work, alternate, pause, idle, instant = list(marks)
    bar = [idle] * cells

    def paint(first: int, last: int, mark: str) -> None:
        left = min(cells - 1, (2 * first * cells + end) // (2 * end))
        right = max(left + 1, (2 * last * cells + end) // (2 * end))
        bar[left:right] = mark * (right - left)

    for number, task in enumerate(tasks):
        start, finish = task.start or 0, task.end or 0
        if start == finish and len(tasks) == 1:
            paint(start, finish, instant)
        elif task.pieces and len(tasks) == 1:
            paint(start, finish, pause)
        for first, last in task.pieces or [(start, finish)] * (start < finish):
            paint(first, last, alternate if number % 2 else work)
    return "".join(bar)


def _axis(end: int, cells: int) -> str:
    steps = (digit * 10**power for power in range(len(str(end)) + 1) for digit in (1, 2, 5))
    step = next(step for step in steps if step * cells >= end * (len(str(end)) + 3))
    axis = ""
    for time in range(0, end + 1, step):
        axis = axis.ljust((2 * time * cells + end) // (2 * end)) + str(time)
    return axis


def _dated_axis(end: int, cells: int, clock: Clock) -> str:
    first, last = f"|{clock.text(0)}", f"{clock.text(end)}|"
    return f"{first} {last.rjust(cells - len(first) - 1)}"


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
