"""A result as named tables of typed cells, for workbooks, pages and data frames."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from csl.model.clock import Clock, length_text
from csl.model.flat import FlatModel, Sharing
from csl.model.numbers import Reported
from csl.model.solution import Changeover, Result, ScheduledTask
from csl.report.amounts import in_unit
from csl.report.gantt import natural_order
from csl.report.plans import plan_table, step_tasks
from csl.report.spelling import loose_text
from csl.report.tables import Table
from csl.report.text import (
    BROKEN_HEADER,
    CHANGE_HEADER,
    CHANGEOVER_HEADER,
    broken_rows,
    change_rows,
    changeover_rows,
    cost_unit,
    hours_table,
    objective_units,
    pieces_text,
    turns_text,
    uses_text,
)
from csl.solving.analysis.usage import tariff_of, usage_of

TASK_HEADER = ("task", "present", "start", "end", "length", "slack", "mode", "uses", "pieces")
WORK_HEADER = ("resource", "task", "start", "end", "takes", "amount", "pieces")


class DataColumns:
    """The cells of the data rows that tasks come from, under headers that no report has."""

    def __init__(self, model: FlatModel | None, taken: Sequence[str] = ()) -> None:
        self.cells = model.glossary.columns() if model else {}
        self._names = list(dict.fromkeys(x for cells in self.cells.values() for x in cells))
        own = {*taken, *TASK_HEADER, *WORK_HEADER}
        own |= {"turns"} if model and model.may_have_working_rules else set()
        self.header = [f"data.{x}" if loose_text(x).casefold() in own else x for x in self._names]

    def of(self, task: str | None) -> list[object]:
        return list(map(self.cells.get(task or "", {}).get, self._names))


def task_row(
    name: str, task: ScheduledTask, clock: Clock | None, slack: int | None = None
) -> list[object]:
    """With a clock, starts and ends are dates. The length and the slack stay in its units."""
    length = (task.end or 0) - (task.start or 0) if task.present else None
    times = (moment(clock, task.start), moment(clock, task.end), length, slack)
    return [name, task.present, *times, task.mode, uses_text(task), pieces_text(task, clock)]


def tables_of(result: Result, data: DataColumns) -> dict[str, Table]:
    clock = result.clock
    has_turns = any(task.turns for task in result.tasks.values())
    tasks = [
        task_row(name, task, clock, result.slack.get(name))
        + [turns_text(task, clock)] * has_turns
        + data.of(name)
        for name, task in result.tasks.items()
    ]
    costs = [
        (name, x, in_unit(x, cost_unit(result, name), clock)) for name, x in result.costs.items()
    ]
    shown = 2 + any(text for *_, text in costs)
    return {
        "tasks": Table((*TASK_HEADER, *["turns"] * has_turns, *data.header), tasks),
        "changeovers": Table(CHANGEOVER_HEADER, changeover_rows(result, partial(moment, clock))),
        "plan": plan_table(result, lambda time: moment(clock, int(time)) if clock else time),
        "changes": Table(CHANGE_HEADER, change_rows(result)),
        "values": Table(("variable", "value"), list(result.values.items())),
        "costs": Table(("cost", "value", "shown")[:shown], [row[:shown] for row in costs]),
        "broken": Table(BROKEN_HEADER, broken_rows(result)),
    }


def model_tables(result: Result, model: FlatModel) -> dict[str, Table]:
    """Those that take the model to work out."""
    at = partial(moment, result.clock)
    sharings = {x.changeovers.sharing for x in model.resources if x.changeovers}
    usages = usage_of(model, result) if result.solved and Sharing.BATCHES in sharings else []
    batches = [
        (usage.name, at(start), at(end), family, len(tasks), ", ".join(tasks))
        for usage in usages
        for start, end, family, tasks in usage.batches
    ]
    rates = [(at(start), at(end), rate) for start, end, rate in tariff_of(model)]
    return {
        "batches": Table(("resource", "start", "end", "family", "size", "tasks"), batches),
        "hours": hours_table(result, model, at),
        "tariff": Table(("start", "end", "rate"), rates),
    }


def work_name(work: Changeover) -> str:
    change = f"from {work.old_family} to {work.new_family}"
    return f"changeover on {work.resource} {change} for {work.before}"


def turn_name(task: str) -> str:
    return f"turn at {task}"


def work_lists(result: Result, model: FlatModel | None, data: DataColumns) -> dict[str, Table]:
    """What each resource does, in order of time."""
    clock, entries = result.clock, dict[str, list[tuple[int, list[object]]]]()

    def add(name: str, task: ScheduledTask, cells: list[object]) -> None:
        start, end = task.start or 0, task.end or 0
        work = sum(b - a for a, b in task.pieces or [(start, end)])
        times = (moment(clock, start), moment(clock, end), length_text(work, clock))
        for resource, amount in task.uses.items():
            row = [resource, name, *times, amount, pieces_text(task, clock), *cells]
            entries.setdefault(resource, []).append((start, row))

    for name, task in (result.tasks or step_tasks(result)).items():
        add(name, task, data.of(name))
        for resource, start, end in task.turns or ():
            add(
                turn_name(name), ScheduledTask(True, start, end, None, {resource: 1}), data.of(name)
            )
    rules = {x.name: x.changeovers for x in model.resources} if model else {}
    for x in result.changeovers:
        if x.start is not None:
            own = rules.get(x.resource)
            held: dict[str, Reported] = {x.resource: 1}
            held |= {y.name: y.stated(n) for y, n in own.helpers.items()} if own else {}
            add(work_name(x), ScheduledTask(True, x.start, x.end, None, held), data.of(None))
    return {
        name: Table(
            (*WORK_HEADER, *data.header),
            [row for _, row in sorted(entries[name], key=lambda x: x[0])],
        )
        for name in sorted(entries, key=natural_order)
    }


def moment(clock: Clock | None, time: int | None) -> object:
    return (clock and time is not None and clock.moment(time)) or time


def summary_table(result: Result) -> Table:
    rows: list[tuple[str, object]] = [("status", result.status)]
    for level, unit in enumerate(objective_units(result)):
        name, value = f"objective {level + 1}" if level else "objective", result.objectives[level]
        rows += [(name, value), (f"{name}, shown", in_unit(value, unit, result.clock))]
    rows += [("bound", result.bound), ("solver", result.algorithm or result.backend)]
    rows += [
        ("solutions", result.count),
        ("time unit", result.clock and result.clock.length_text(1)),
        ("time zone", result.clock and result.clock.zone),
    ]
    return Table(("result", "value"), [row for row in rows if row[1] is not None])
