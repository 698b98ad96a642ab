"""A plan as a table, and in the planning competition's format."""

from __future__ import annotations

import json

from csl.model.numbers import number_text
from csl.model.solution import Result, Step
from csl.report.tables import KEY, cell_text

PLAN_HEADER = ("step", "action", "after", "changes")


def parts_of(action: str) -> list[str]:
    """The action's own name, then its arguments."""
    name, _, keys = action.partition("(")
    return [name, *(json.loads(x) if x.startswith('"') else x for x in KEY.findall(keys[:-1]))]


def plan_rows(steps: list[Step]) -> list[tuple[object, ...]]:
    return [
        (number, action, ", ".join(map(str, after)), ", ".join(map(_change_text, changes.items())))
        for number, (action, changes, after) in enumerate(steps, 1)
    ]


def competition_plan(result: Result) -> str:
    if result.plan is None:
        return f"; {result.status}: no plan\n"
    lines = [f"({cell_text(' '.join(parts_of(action)))})" for action in result.plan]
    kind = "unit" if result.objective == len(lines) else "general"
    return "\n".join([*lines, f"; cost = {number_text(result.objectives[0])} ({kind} cost)", ""])


def _change_text(change: tuple[str, bool | int | str]) -> str:
    name, value = change
    return name if value is True else f"not {name}" if value is False else f"{name} = {value}"
