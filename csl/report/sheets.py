"""A result as named tables of typed cells, for workbooks, pages and data frames."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from csl.model.clock import Clock
from csl.model.flat import FlatModel, Sharing
from csl.model.solution import Result
from csl.report.plans import PLAN_HEADER, plan_rows
from csl.report.text import (
    CHANGE_HEADER,
    CHANGEOVER_HEADER,
    change_rows,
    changeover_rows,
    pieces_text,
    uses_text,
)
from csl.solving.usage import tariff_of, usage_of


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def tables_of(result: Result) -> dict[str, Table]:
    """With a clock, starts and ends are dates. Durations and slack stay in its units."""
    clock, moment = result.clock, partial(_moment, result.clock)
    tasks = [
        (
            *(name, task.present, moment(task.start), moment(task.end)),
            (task.end or 0) - (task.start or 0) if task.present else None,
            *(result.slack.get(name), task.mode, uses_text(task), pieces_text(task, clock)),
        )
        for name, task in result.tasks.items()
    ]
    header = ("task", "present", "start", "end", "length", "slack", "mode", "uses", "pieces")
    return {
        "tasks": Table(header, tasks),
        "changeovers": Table(CHANGEOVER_HEADER, changeover_rows(result, moment)),
        "plan": Table(PLAN_HEADER, plan_rows(result.steps or [])),
        "changes": Table(CHANGE_HEADER, change_rows(result)),
        "values": Table(("variable", "value"), list(result.values.items())),
        "costs": Table(("cost", "value"), list(result.costs.items())),
    }


def model_tables(result: Result, model: FlatModel) -> dict[str, Table]:
    """Those that take the model to work out."""
    moment = partial(_moment, result.clock)
    sharings = {x.changeovers.sharing for x in model.resources if x.changeovers}
    usages = usage_of(model, result) if result.solved and Sharing.BATCHES in sharings else []
    batches = [
        (usage.name, moment(start), moment(end), family, len(tasks), ", ".join(tasks))
        for usage in usages
        for start, end, family, tasks in usage.batches
    ]
    rates = [(moment(start), moment(end), rate) for start, end, rate in tariff_of(model)]
    return {
        "batches": Table(("resource", "start", "end", "family", "size", "tasks"), batches),
        "tariff": Table(("start", "end", "rate"), rates),
    }


def _moment(clock: Clock | None, time: int | None) -> object:
    return (clock and time is not None and clock.moment(time)) or time


def summary_table(result: Result) -> Table:
    rows: list[tuple[str, object]] = [("status", result.status)]
    for level, value in enumerate(result.objectives):
        rows.append((f"objective {level + 1}" if level else "objective", value))
    rows += [("bound", result.bound), ("solver", result.algorithm or result.backend)]
    rows += [
        ("solutions", result.count),
        ("time unit", result.clock and result.clock.length_text(1)),
    ]
    return Table(("result", "value"), [row for row in rows if row[1] is not None])
