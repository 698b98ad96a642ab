"""The answer of `csl why`, as text and as JSON."""

from __future__ import annotations

from typing import NamedTuple

from csl.model.clock import time_text
from csl.model.diagnostics import ModelError
from csl.model.flat import FlatModel, Task
from csl.model.names import split_name
from csl.model.numbers import Number, reported
from csl.model.solution import FORMAT, Result
from csl.report.dates import Dates
from csl.report.json_format import document
from csl.report.orders import behind_text, cause_text, length_of, listed, main_causes, order_names
from csl.report.tables import cell_text, table_lines
from csl.solving.analysis.findings import dues_of
from csl.solving.saved.naming import Naming, cell_key
from csl.solving.saved.waiting import Delay, Wait, Waiting

_MOST_CAUSES = 3  # in the first sentence
_LONGEST_CHAIN = 30  # that is printed whole
_HOLDS = {
    "link": "follows {on}",
    "resource": "waits for {on}",
    "changeover": "waits for a changeover on {on}",
    "closed": "waits for {on} to open",
    "stock": "waits for {on}",
    "release": "may start no sooner",
    "now": "cannot start before now",
    "pin": "is pinned",
    "free": "could start sooner",
}
_UNNAMED = {
    "link": "is held by a rule",
    "resource": "has used up its working time",
    "closed": "waits for its own hours",
}


class Reasons(NamedTuple):
    """Why a task ends when it does. `label` is what a planner calls it."""

    result: Result
    dates: Dates
    task: str
    label: str
    due: Number | None
    chain: list[Delay]
    waits: list[Wait]


def reasons_for(name: str, result: Result, model: FlatModel) -> Reasons:
    """`name` is that of a task, or of an order: the first key of its tasks."""
    dates, dues = Dates.with_titles(result, model), dues_of(model, result)
    task, waiting = _task_meant(name, result, model, dates), Waiting(model, result)
    label = order_names(list(dues), dates).get(task.name, dates.text(task.name))
    chain, waits = waiting.chain(task), waiting.causes(task)
    return Reasons(result, dates, task.name, label, dues.get(task.name), chain, waits)


def _task_meant(name: str, result: Result, model: FlatModel, dates: Dates) -> Task:
    tasks, key = {task.name: task for task in model.tasks}, cell_key(name)
    if not tasks or name in result.values:
        fix = f"ask what another value would take, as in --want '{name} == 1'"
        raise ModelError(f"only a task has a chain of reasons, and '{name}' is none", None, fix)
    naming = Naming(tasks, "task or order")
    found = [name] if name in tasks else []
    found = found or [
        x for x in tasks if key in map(cell_key, (*split_name(x)[1][:1], dates.job(x)))
    ]
    found = found or [naming.one(name)]
    if not (present := [x for x in found if result.tasks[x].present]):
        fix = f"ask what it would take, with --want '{found[0]}.present'"
        raise ModelError(f"{found[0]} is left out of this schedule", None, fix)
    return tasks[max(present, key=lambda x: result.tasks[x].end or 0)]


def reasons_json(reasons: Reasons) -> str:
    tasks = reasons.result.tasks
    chain = [
        {"task": x.task.name, "reason": x.reason, "on": x.on}
        | {"behind": x.behind and x.behind.name}
        | {"start": tasks[x.task.name].start, "end": tasks[x.task.name].end}
        for x in reasons.chain
    ]
    waits = [wait._asdict() | {"behind": list(wait.behind)} for wait in reasons.waits]
    due = None if reasons.due is None else reported(reasons.due)
    fields = {"format": FORMAT, "status": reasons.result.status, "task": reasons.task}
    return document(
        fields | {"end": tasks[reasons.task].end, "due": due, "chain": chain, "waits": waits}
    )


def reasons_text(reasons: Reasons) -> str:
    result, dates = reasons.result, reasons.dates
    waits = [
        (length_of(x.length, result.clock), cause_text(x, dates), behind_text(x, dates))
        for x in reasons.waits
    ]
    chain = [
        (
            dates.text(delay.task.name),
            *(time_text(time, result.clock) for time in (at.start, at.end)),
            _holding_text(delay, reasons),
        )
        for delay in reasons.chain
        for at in [result.tasks[delay.task.name]]
    ]
    if len(chain) > _LONGEST_CHAIN:
        chain[_LONGEST_CHAIN - 5 : -4] = [
            (f"... {len(chain) - _LONGEST_CHAIN + 1} more", "", "", "")
        ]
    sections = [
        [cell_text(_sentence(reasons))],
        table_lines(("waited", "", "behind"), waits),
        table_lines(("task", "start", "end", "why no sooner"), chain),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _sentence(reasons: Reasons) -> str:
    result, dates, clock = reasons.result, reasons.dates, reasons.result.clock
    end = result.tasks[reasons.task].end or 0
    state = f"ends at {time_text(end, clock)}"
    if reasons.due is not None:
        state = (
            f"is {length_of(end - reasons.due, clock)} late"
            if end > reasons.due
            else f"{state}, on time"
        )
    causes = [
        f"{length_of(wait.length, clock)} {cause_text(wait, dates)}"
        + f", behind {behind_text(wait, dates)}" * bool(wait.behind and wait.reason != "stock")
        for wait in main_causes(reasons.waits)[:_MOST_CAUSES]
    ]
    if not causes:
        return f"{reasons.label} {state}. It has not had to wait."
    if causes[1:] and ", " in "".join(causes):
        return f"{reasons.label} {state}: it waited {'; '.join(causes[:-1])}; and {causes[-1]}."
    return f"{reasons.label} {state}: it waited {listed(causes)}."


def _holding_text(delay: Delay, reasons: Reasons) -> str:
    result, dates = reasons.result, reasons.dates
    if delay.reason == "now" and (result.tasks[delay.task.name].start or 0) < (result.now or 0):
        return "has started"
    if delay.sooner is not None:
        return f"could start at {time_text(delay.sooner, result.clock)}"
    if delay.on is None:
        return _UNNAMED.get(delay.reason) or _HOLDS[delay.reason].format(on="a stock")
    return _HOLDS[delay.reason].format(on=dates.text(delay.on))
