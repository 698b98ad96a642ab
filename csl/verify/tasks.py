"""Checks each present task against its own lines."""

from __future__ import annotations

from csl.model.flat import FlatModel, Resource, Task, Use
from csl.model.numbers import Number
from csl.verify.evaluation import Evaluation, Placement
from csl.verify.violation import Violations


def check_times(
    model: FlatModel, task: Task, evaluation: Evaluation, violations: Violations
) -> None:
    at = evaluation.placements.get(task)
    if task.spans is not None:
        _check_span(
            task,
            [p for part in task.spans if (p := evaluation.placements.get(part))],
            at,
            violations,
        )
    if at is None:
        return
    duration = task.duration or (task.modes[at.mode].duration if task.modes else None)
    if duration:
        least, most = evaluation.value(duration.least), evaluation.value(duration.most)
        if not least <= at.duration <= most:
            wanted = least if least == most else f"{least}..{most}"
            violations.add(f"{task.name} lasts {at.duration}, not {wanted}", duration.span)
    if at.start < task.release:
        violations.add(
            f"{task.name} starts at {at.start}, before its release {task.release}", task.span
        )
    if task.deadline is not None and at.end > task.deadline:
        violations.add(
            f"{task.name} ends at {at.end}, after its deadline {task.deadline}", task.span
        )
    if task.windows and not any(w.start <= at.start and at.end <= w.end for w in task.windows):
        message = f"{task.name} runs from {at.start} to {at.end}, within none of its windows"
        violations.add(message, task.windows[0].span)
    if model.horizon is not None and at.end > model.horizon:
        violations.add(f"{task.name} ends at {at.end}, after the horizon", model.horizon_span)


def _check_span(
    task: Task, parts: list[Placement], at: Placement | None, violations: Violations
) -> None:
    wanted = (min(p.start for p in parts), max(p.end for p in parts)) if parts else None
    if wanted != (at and (at.start, at.end)):
        should = f"run from {wanted[0]} to {wanted[1]}" if wanted else "be absent"
        violations.add(f"{task.name} spans other tasks, so it must {should}", task.span)


def held_by(
    task: Task, stated: dict[str, int], evaluation: Evaluation, violations: Violations
) -> dict[Resource, Number]:
    """What a present task holds. `stated` must be what its lines give for some choice.

    It may be left empty where there is nothing to choose.
    """
    uses = task.uses + (task.modes[evaluation.placements[task].mode].uses if task.modes else ())
    held: dict[Resource, Number] = {}
    open_uses = []
    for use in uses:
        amount = evaluation.value(use.amount)
        if amount < 0 or not use.resources:
            problem = f"a negative amount, {amount}" if use.resources else "one of no resources"
            violations.add(f"{task.name} uses {problem}", use.span)
        elif amount and len(use.resources) == 1:
            held[use.resources[0]] = held.get(use.resources[0], 0) + amount
        elif amount:
            open_uses.append((use, amount))
    if (stated or open_uses) and not _complete(held, open_uses, stated):
        violations.add(
            f"{task.name} cannot use {stated or 'nothing'}", uses[0].span if uses else task.span
        )
    return held


def _complete(
    held: dict[Resource, Number], open_uses: list[tuple[Use, Number]], stated: dict[str, int]
) -> bool:
    """Picks a resource for each open use so that `held` becomes `stated`."""
    if not open_uses:
        named = {resource.name: amount for resource, amount in held.items()}
        return named == stated or named == {name: n for name, n in stated.items() if n}
    (use, amount), *rest = open_uses
    for resource in use.resources:
        before = held.get(resource, 0)
        if before + amount <= stated.get(resource.name, 0):
            held[resource] = before + amount
            if _complete(held, rest, stated):
                return True
            held[resource] = before
            if not before:
                del held[resource]
    return False
