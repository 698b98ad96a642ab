"""The answer of `csl diff`, as text and as JSON."""

from __future__ import annotations

from csl.model.flat import FlatModel
from csl.model.solution import FORMAT, Result
from csl.report.dates import Dates
from csl.report.json_format import changes_in, document
from csl.report.text import comparison_sections


def difference_json(result: Result) -> str:
    old = result.old_costs or {}
    costs = {x: {"old": old.get(x), "new": result.costs.get(x)} for x in {**result.costs, **old}}
    broken = [preference._asdict() for preference in result.newly_broken]
    fields = {"format": FORMAT, "status": result.status, **changes_in(result)}
    objectives = {"old": result.old_objectives or None, "new": result.objectives}
    return document(fields | {"costs": costs, "objectives": objectives, "newly_broken": broken})


def difference_text(result: Result, model: FlatModel) -> str:
    sections = comparison_sections(result, model, Dates.of(result, model))
    tasks, values = len(result.changes or ()), len(result.changed_values)
    counts = [
        f"{n:,} {noun}{'s' * (n != 1)}" for n, noun in ((tasks, "task"), (values, "variable")) if n
    ]
    sections += [[f"{' and '.join(counts)} changed"]] * bool(counts)
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"
