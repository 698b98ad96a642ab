"""A plan as a table, as a schedule, and in the planning competition's format."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction

from csl.model.expressions import Precedence
from csl.model.flat import FlatModel, Origin, Rule, Task
from csl.model.names import KEY
from csl.model.numbers import Reported, number_text
from csl.model.record import fields_of
from csl.model.solution import Result, ScheduledTask, Solution
from csl.report.tables import Table, cell_text
from csl.solving.analysis.slack import slack_in


def parts_of(action: str) -> list[str]:
    """The action's own name, then its arguments."""
    name, _, keys = action.partition("(")
    return [name, *(json.loads(x) if x.startswith('"') else x for x in KEY.findall(keys[:-1]))]


def plan_table(result: Result, shown: Callable[[Reported], object] = lambda time: time) -> Table:
    """`shown` gives the cell for a time."""
    rows: list[tuple[object, ...]] = []
    for number, (action, changes, after) in enumerate(result.steps or [], 1):
        timing: tuple[object, ...] = ()
        if result.times is not None:
            held = result.held_at(number - 1)
            timing = (*map(shown, result.times[number - 1]), amounts_text(held))
        changed = ", ".join(map(_change_text, changes.items()))
        rows.append((number, action, *timing, ", ".join(map(str, after)), changed))
    timed = () if result.times is None else ("start", "end", "uses")
    return Table(("step", "action", *timed, "after", "changes"), rows)


def amounts_text(uses: Mapping[str, Reported]) -> str:
    return ", ".join(
        name if amount == 1 else f"{number_text(amount)} of {name}" for name, amount in uses.items()
    )


def step_tasks(result: Solution) -> dict[str, ScheduledTask]:
    """A timed plan's steps as tasks, for charts. A step that comes again is numbered."""
    tasks, seen = {}, Counter[str]()
    steps = zip(result.plan or (), result.times or (), strict=False)
    for position, (name, (start, end)) in enumerate(steps):
        seen[name] += 1
        title = name if seen[name] == 1 else f"{name} ({seen[name]})"
        tasks[title] = ScheduledTask(
            True, round(start), round(end), None, {**result.held_at(position)}
        )
    return tasks


def as_schedule(result: Result, model: FlatModel | None) -> tuple[Result, FlatModel | None]:
    """A timed plan as tasks on the same resources. Any other result stays as it is."""
    if not result.times:
        return result, model
    schedule = Result(**fields_of(result))
    schedule.tasks, schedule.values = step_tasks(result), {}
    if model is None or model.planning is None:
        return schedule, None
    span = model.planning.span
    tasks = [Task(name, span) for name in schedule.tasks]
    rules = [
        Rule(Precedence(tasks[earlier - 1], task, True, 0, None), Origin(span))
        for task, step in zip(tasks, result.steps or (), strict=False)
        for earlier in step.after
    ]
    project = FlatModel(tasks=tasks, resources=model.resources, rules=rules, clock=model.clock)
    _, schedule.critical_path = slack_in(project, schedule)
    return schedule, project


def competition_plan(result: Result) -> str:
    if result.plan is None:
        return f"; {result.status}: no plan\n"
    lines = [f"({cell_text(' '.join(parts_of(action)))})" for action in result.plan]
    if result.times is not None:
        return _with_times(lines, result.times, result.separated)
    kind = "unit" if result.objective == len(lines) else "general"
    return "\n".join([*lines, f"; cost = {number_text(result.objectives[0])} ({kind} cost)", ""])


def _with_times(
    actions: list[str], times: list[tuple[Reported, Reported]], separated: list[Reported] | None
) -> str:
    starts = [Fraction(x) for x in separated or (start for start, _ in times)]
    lengths = [Fraction(end) - Fraction(start) for start, end in times]
    steps = sorted(zip(starts, actions, lengths, strict=True), key=lambda step: step[0])
    lines = [
        f"{number_text(start)}: {action}" + f" [{number_text(length)}]" * (length > 0)
        for start, action, length in steps
    ]
    makespan = max((start + length for start, _, length in steps), default=0)
    return "\n".join([*lines, f"; makespan = {number_text(makespan)}", ""])


def _change_text(change: tuple[str, object]) -> str:
    name, value = change
    return name if value is True else f"not {name}" if value is False else f"{name} = {value}"
