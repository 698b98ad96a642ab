"""The few lines that say how a large result turned out."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from csl.model.clock import time_text
from csl.model.flat import FlatModel
from csl.model.numbers import Number, reported
from csl.model.solution import Result
from csl.report.tables import cell_text
from csl.solving.analysis.findings import utilisation_of

_NAMED = 5


def lateness_in(result: Result, dues: Mapping[str, Number]) -> dict[str, Number]:
    """The late tasks, the latest first."""
    overruns = {name: (result.tasks[name].end or 0) - due for name, due in dues.items()}
    return dict(sorted(((name, x) for name, x in overruns.items() if x > 0), key=lambda x: -x[1]))


def overview_lines(
    result: Result, model: FlatModel | None, dues: Mapping[str, Number]
) -> list[str]:
    clock, present = result.clock, [task for task in result.tasks.values() if task.present]
    lines = []
    if present:
        end = max(task.end or 0 for task in present)
        absent = len(result.tasks) - len(present)
        left_out = f", and {absent:,} left out" if absent else ""
        noun = "task" if len(present) == 1 else "tasks"
        lines.append(f"{len(present):,} {noun}{left_out}; the last ends at {time_text(end, clock)}")
    if late := lateness_in(result, dues):
        worst = [
            f"{cell_text(name)} by {clock.length_text(by) if clock else cell_text(reported(by))}"
            for name, by in list(late.items())[:_NAMED]
        ]
        more = ", ..." * (len(late) > _NAMED)
        lines.append(
            f"late: {len(late):,} of {len(dues):,} with a due date: {', '.join(worst)}{more}"
        )
    elif dues:
        lines.append(f"late: none of {len(dues):,} with a due date")
    if shares := utilisation_of(model, result) if model and present else {}:
        busiest = sorted(shares, key=lambda name: -shares[name])[:_NAMED]
        lines.append(f"busiest: {', '.join(f'{cell_text(x)} {shares[x]:.0%}' for x in busiest)}")
    if result.broken is not None:
        weight = cell_text(sum(Fraction(x.weight) for x in result.broken))
        count = f"{len(result.broken):,}, of weight {weight}" if result.broken else "none"
        lines.append(f"broken preferences: {count}")
    return lines
