"""Checks speeds, turns and quotas."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import floor, prod
from typing import TYPE_CHECKING, NamedTuple

from csl.model.flat import Resource, Task, Use
from csl.model.numbers import Number, number_text
from csl.model.tariff import Tariff
from csl.verify.violation import Violations

if TYPE_CHECKING:
    from csl.verify.evaluation import Evaluation
    from csl.verify.resources import Capacity


class Turn(NamedTuple):
    resource: Resource
    start: int
    end: int


def turns_of(task: Task, evaluation: Evaluation) -> list[Turn]:
    """As the solution states them, but for those of a resource that no line of the task has."""
    stated = task in evaluation.placements and evaluation.solution.tasks[task.name].turns
    if not stated:
        return []
    lines = (use for use in evaluation.uses(task) if use.takes_turns)
    named = {resource.name: resource for use in lines for resource in use.resources}
    return [Turn(named[name], start, end) for name, start, end in stated if name in named]


def check_turns(
    task: Task, capacities: Mapping[Resource, Capacity], evaluation: Evaluation, found: Violations
) -> None:
    lines = [use for use in evaluation.uses(task) if use.takes_turns]
    turns, at = turns_of(task, evaluation), evaluation.placements[task]
    if len(turns) < len(stated := evaluation.solution.tasks[task.name].turns or ()):
        name = next(x for x, _, _ in stated if all(x != turn.resource.name for turn in turns))
        found.add(f"{name} cannot take a turn at {task.name}", (lines[0] if lines else task).span)
        return
    if len(lines) == 1:
        turns.sort(key=lambda turn: turn.start)
    for use in lines:
        ends = [number for number, turn in enumerate(turns, 1) if turn.end == at.end]
        count = ends[0] if ends and use is not lines[-1] else len(turns)
        own, turns = turns[:count], turns[count:]
        if fault := _fault_in(use, own, at.pieces, capacities):
            found.add(f"{task.name} {fault}", use.span)
            return


def _fault_in(
    use: Use,
    turns: list[Turn],
    pieces: Sequence[tuple[int, int]],
    capacities: Mapping[Resource, Capacity],
) -> str:
    covered: list[tuple[int, int]] = []
    for resource, start, end in turns:
        if resource not in use.resources or start >= end:
            return f"cannot have a turn of {resource.name} from {start} to {end}"
        covered.append((covered.pop()[0] if covered and covered[-1][1] == start else start, end))
    if covered != list(pieces):
        return f"works in {list(pieces)}, so it needs turns that cover just that, and has {covered}"
    for before, after in pairwise(turns):
        members = map(capacities.__getitem__, use.resources)
        if before.resource is not after.resource and not any(
            x.opens_or_closes(before.end, after.start) for x in members
        ):
            change = f"passes from {before.resource.name} to {after.resource.name} at {after.start}"
            return f"{change}, though none of those that take turns opens or closes then"
    return ""


def _possible_work(task: Task, evaluation: Evaluation) -> range:
    """The amounts of work that would be done in just the time that the task works for."""
    resources = task.possible_resources()
    paces = {x: x.speed.pace for x in resources if x.speed}
    throughout = {x for x in paces if evaluation.held(task, x) > 0}
    turns = [turn for turn in turns_of(task, evaluation) if turn.resource in paces]
    done: Number = 0
    rate: Number = 0
    for start, end in evaluation.placements[task].pieces:
        cuts = {start, end, *(x for turn in turns for x in turn[1:] if start < x < end)}
        for pace in paces.values():
            first, last = (bisect_left(pace, (x,)) for x in (start, end))
            cuts.update(time for time, _ in pace[first:last])
        for first, last in pairwise(sorted(cuts)):
            held = throughout.union(x.resource for x in turns if x.start <= first < x.end)
            rate = prod(paces[x][bisect_left(paces[x], (first + 1,)) - 1][1] for x in held)
            done += rate * (last - first)
    return range(floor(done - rate) + 1 if done else 0, floor(done) + 1)


def work_done(task: Task, evaluation: Evaluation) -> int:
    """As the solution states it, or else the most that its line and its times allow."""
    at = evaluation.placements.get(task)
    duration = at and (task.duration or (task.modes[at.mode].duration if task.modes else None))
    if not (at and duration and duration.workload):
        return at.duration if at else 0
    if (stated := evaluation.solution.tasks[task.name].work) is not None:
        return stated
    most, possible = duration.workload.most, _possible_work(task, evaluation)
    return (
        possible.stop - 1 if most is None else min(possible.stop - 1, int(evaluation.value(most)))
    )


def check_pace(task: Task, work: int, evaluation: Evaluation, violations: Violations) -> None:
    """`work` is what it is taken to do."""
    if work not in (possible := _possible_work(task, evaluation)):
        when = "before" if work >= possible.stop else "after"
        end = evaluation.placements[task].end
        message = f"at its speed, {task.name} ends at {end}, {when} its work of {work} is done"
        violations.add(message, task.durations()[0].span)


def check_quotas(
    owner: Task | Resource,
    work: Iterable[tuple[int, int, Number]],
    evaluation: Evaluation,
    violations: Violations,
) -> None:
    """`work` has each span of working time, with its amount."""
    worked = Tariff.of((start, end, int(amount)) for start, end, amount in work)
    unit = owner.unit if isinstance(owner, Resource) else 1
    for quota in owner.quotas:
        most = evaluation.value(quota.most)
        if most < 0:
            violations.add(f"{owner.name} has a negative limit on its working time", quota.span)
        for start, end in quota.periods_until(worked.times[-1] if worked.times else 0):
            if (total := worked.accrued(end) - worked.accrued(start)) > most >= 0:
                amounts = f"{number_text(total * unit)}, not at most {number_text(most * unit)}"
                violations.add(f"from {start} to {end}, {owner.name} works {amounts}", quota.span)
                break
