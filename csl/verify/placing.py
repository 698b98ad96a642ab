"""Matches a solution's names to the model, and checks that each entry is well formed."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from csl.model.expressions import BoolVariable, Expr, Label, Shown, Variable
from csl.model.flat import FlatModel, Task
from csl.model.numbers import Number
from csl.model.solution import ScheduledTask, Solution
from csl.verify.evaluation import Evaluation, Placement
from csl.verify.violation import Violations


def place(model: FlatModel, solution: Solution, violations: Violations) -> Evaluation:
    values: dict[Expr, Number] = {}
    for variable in model.variables:
        if variable.name not in solution.values:
            violations.add(f"{variable.name} has no value", variable.span)
        elif (number := _number_of(variable, solution.values[variable.name])) is None:
            violations.add(
                f"{variable.name} cannot be {solution.values[variable.name]}", variable.span
            )
        else:
            values[variable] = number
    placements = {}
    for task in model.tasks:
        scheduled = solution.tasks.get(task.name)
        if scheduled is None or not (scheduled.present or task.optional):
            violations.add(f"{task.name} is {'absent' if scheduled else 'missing'}", task.span)
        elif scheduled.present:
            has_run = bool(solution.facts and task.name in solution.facts.done)
            if placement := _placement(task, scheduled, has_run, violations):
                placements[task] = placement
    for given, declared in ((solution.values, model.variables), (solution.tasks, model.tasks)):
        if len(given) != len(declared):
            for name in sorted(given.keys() - {item.name for item in declared}):
                violations.add(f"the model has no {name}")
    return Evaluation(values, placements, solution)


def _number_of(variable: Variable, value: Shown) -> int | None:
    if isinstance(variable, BoolVariable):
        return bool(value) if value in (False, True) else None
    if isinstance(value, bool):
        return None
    if variable.labels is not None:
        return _position(variable.labels, value)
    if variable.steps and not isinstance(value, str):
        count, rest = divmod(Fraction(value) - variable.steps.origin, variable.steps.size)
        return count if not rest and count in variable.domain else None
    return value if isinstance(value, int) and value in variable.domain else None


def _position(labels: Sequence[Label], label: Shown | None) -> int | None:
    if label in labels:
        return labels.index(label)
    return next((n for n, other in enumerate(labels) if str(other) == str(label)), None)


def _placement(
    task: Task, scheduled: ScheduledTask, has_run: bool, violations: Violations
) -> Placement | None:
    start, end = scheduled.start, scheduled.end
    if start is None or end is None or not 0 <= start <= end:
        violations.add(f"{task.name} cannot run from {start} to {end}", task.span)
        return None
    mode = _position([m.label for m in task.modes], scheduled.mode) if task.modes else None
    if mode is None and (task.modes is not None or scheduled.mode is not None):
        violations.add(f"{task.name} has no mode {scheduled.mode}", task.span)
        return None
    whole = [(start, end)] if start < end else []
    if scheduled.pieces is None:
        return Placement(start, end, end - start, mode or 0, whole)
    edges = [time for piece in scheduled.pieces for time in piece]
    fits = edges[:1] + edges[-1:] == ([start, end] if whole else [])
    # What has happened may have any pieces. The facts are verified on a model of their own.
    is_allowed = has_run or (fits and (task.may_stop() or len(edges) <= 2))
    if not (is_allowed and all(a < b for a, b in pairwise(edges))):
        violations.add(f"{task.name} cannot run in the pieces {scheduled.pieces}", task.span)
        return None
    return Placement(
        start, end, sum(b - a for a, b in scheduled.pieces), mode or 0, scheduled.pieces
    )
