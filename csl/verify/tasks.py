"""Checks each present task against its own lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from csl.model.flat import FlatModel, Resource, Task
from csl.model.numbers import Number, Reported, number_text
from csl.verify.evaluation import Evaluation, Placement
from csl.verify.violation import Violations
from csl.verify.working_time import check_pace, work_done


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
        low, high, *_ = duration.workload or duration
        least, most = evaluation.value(low), None if high is None else evaluation.value(high)
        work = work_done(task, evaluation) if duration.workload else at.duration
        if wanted := _outside(work, least, most):
            lasts = "does work of" if duration.workload else "lasts"
            violations.add(f"{task.name} {lasts} {work}, not {wanted}", duration.span)
        elif model.may_have_working_rules:
            check_pace(task, work, evaluation, violations)
    for start, end in at.pieces if task.piece else ():
        if task.piece and (wanted := _outside(end - start, *task.piece[:2])):
            message = f"{task.name} has a piece of {end - start} at {start}, not of {wanted}"
            violations.add(message, task.piece.span)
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


def _outside(length: int, least: Number, most: Number | None) -> str:
    """The range as it is written, if the length lies outside it."""
    if least <= length and (most is None or length <= most):
        return ""
    return str(least) if least == most else f"{least}..{'' if most is None else most}"


def _check_span(
    task: Task, parts: list[Placement], at: Placement | None, violations: Violations
) -> None:
    wanted = (min(p.start for p in parts), max(p.end for p in parts)) if parts else None
    if wanted != (at and (at.start, at.end)):
        should = f"run from {wanted[0]} to {wanted[1]}" if wanted else "be absent"
        violations.add(f"{task.name} spans other tasks, so it must {should}", task.span)


def held_by(
    task: Task, stated: Mapping[str, Reported], evaluation: Evaluation, violations: Violations
) -> dict[Resource, Number]:
    """What a present task holds throughout. `stated` must be what its lines give for some choice.

    It may be left empty where there is nothing to choose.
    """
    uses = [use for use in evaluation.uses(task) if not use.takes_turns]
    held: dict[Resource, Number] = {}
    choices = []
    for use in uses:
        amount = evaluation.value(use.amount)
        number = 1 if use.number is None else int(evaluation.value(use.number))
        if amount < 0 or not 0 <= number <= len(use.resources):
            many = "one of no" if use.number is None else f"{number} out of {len(use.resources)}"
            problem = f"a negative amount, {amount}" if amount < 0 else f"{many} resources"
            violations.add(f"{task.name} uses {problem}", use.span)
        elif amount and number == len(use.resources):
            for resource in use.resources:
                held[resource] = held.get(resource, 0) + amount
        elif amount and number:
            choices.append(_Choice(use.resources, amount, number))
    if not (stated or choices):
        return held
    named = {x.name: x for use in uses for x in use.resources if not x.is_calendar}
    given = {named[x]: named[x].in_units(n) for x, n in stated.items() if n and x in named}
    is_known = len(given) == sum(map(bool, stated.values()))
    given |= {resource: amount for resource, amount in held.items() if resource.is_calendar}
    left = {x: given.get(x, 0) - held.get(x, 0) for x in (*given, *held)}
    if is_known and _can_use_up(choices, left):
        return given
    where = uses[0].span if uses else task.span
    amounts = ", ".join(f"{name!r}: {number_text(amount)}" for name, amount in stated.items())
    violations.add(f"{task.name} cannot use {f'{{{amounts}}}' if stated else 'nothing'}", where)
    return held


class _Choice(NamedTuple):
    """An amount of each of so many different resources."""

    resources: tuple[Resource, ...]
    amount: Number
    number: int


def _can_use_up(choices: list[_Choice], left: dict[Resource, Number]) -> bool:
    """Whether the choices can be made so that they take exactly what is `left`."""
    if any(amount < 0 for amount in left.values()):
        return False
    if sum(x.amount * x.number for x in choices) != sum(left.values()):
        return False
    if len({x.amount for x in choices}) < 2:
        amount = choices[0].amount if choices else 1
        shares = {resource: total // amount for resource, total in left.items()}
        return _can_match(choices, shares)
    # One unit of each is what matching is for, so the other amounts are tried first.
    larger = max(choices, key=lambda x: (x.number == 1, x.amount != x.resources[0].one))
    rest = [x for x in choices if x is not larger]
    if larger.number > 1:  # lines with `out of` then differ in their units, and so in resources
        own = [x for x in choices if x.amount == larger.amount]
        shared = {resource for x in own for resource in x.resources}
        others = [x for x in choices if x.amount != larger.amount]
        return _can_use_up(own, {x: n for x, n in left.items() if x in shared}) and _can_use_up(
            others, {x: n for x, n in left.items() if x not in shared}
        )
    return any(
        _can_use_up(rest, left | {resource: left[resource] - larger.amount})
        for resource in larger.resources
        if resource in left
    )


def _can_match(choices: list[_Choice], left: Mapping[Resource, Number]) -> bool:
    """By augmenting paths, since trying every way to staff a large crew would take for ever."""
    takers: dict[Resource, list[int]] = {resource: [] for resource in left}

    def augment(choice: int, seen: set[Resource]) -> bool:
        for resource in choices[choice].resources:
            if resource in seen or resource not in left or choice in takers[resource]:
                continue
            seen.add(resource)
            if len(takers[resource]) >= left[resource]:
                moved = next((x for x in takers[resource] if augment(x, seen)), None)
                if moved is None:
                    continue
                takers[resource].remove(moved)
            takers[resource].append(choice)
            return True
        return False

    return all(augment(n, set()) for n, x in enumerate(choices) for _ in range(x.number))
