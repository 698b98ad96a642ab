"""The value of a measure in a solution."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from csl.model import measures as m
from csl.model.flat import Task
from csl.verify.working_time import turns_of, work_done

if TYPE_CHECKING:
    from csl.verify.evaluation import Evaluation


def measure(node: m.Measure, evaluation: Evaluation) -> int:
    def pieces(task: Task) -> Sequence[tuple[int, int]]:
        return evaluation.placements[task].pieces if task in evaluation.placements else ()

    match node:
        case m.ChangeoverSum():
            return sum(x.cost if node.of_costs else x.time for x in evaluation.gaps(node.resource))
        case m.Busy():
            spans = [x for task in evaluation.holders(node.resource) for x in pieces(task)]
            turns = (x for task in node.resource.users for x in turns_of(task, evaluation))
            return _covered([*spans, *(x[1:] for x in turns if x.resource is node.resource)])
        case m.ChangingOver():
            works = (x for x in evaluation.gaps(node.resource) if x.after)
            return sum(x.start is not None and 0 <= node.time - x.start < x.time for x in works)
        case m.WorkDone():
            return work_done(node.task, evaluation)
        case m.Turns():
            own = (x for x in turns_of(node.task, evaluation) if x.resource is node.resource)
            return sum(node.tariff.accrued(x.end) - node.tariff.accrued(x.start) for x in own)
        case m.Neighbour():
            return _of_neighbour(node, evaluation)
        case m.ChangeoverStart():
            return _changeover_start(node.task, evaluation)
        case m.Pieces():
            return len(pieces(node.task))
        case m.Accrued():
            return sum(
                node.tariff.accrued(b) - node.tariff.accrued(a) for a, b in pieces(node.task)
            )
    assert isinstance(node, m.Together)
    spans = [*pieces(node.task), *pieces(node.other)]
    return sum(end - start for start, end in spans) - _covered(spans)


def _covered(spans: Iterable[tuple[int, int]]) -> int:
    total = reached = 0
    for start, end in sorted(spans):
        total += max(0, end - max(start, reached))
        reached = max(reached, end)
    return total


def _of_neighbour(node: m.Neighbour, evaluation: Evaluation) -> int:
    groups, place = (
        evaluation.groups(node.resource),
        evaluation.places(node.resource).get(node.task),
    )
    if place is None or not 0 <= (place := place + (1 if node.is_next else -1)) < len(groups):
        return node.missing
    visit = groups[place].visits[0]
    if node.part in ("family", "number"):
        return visit.family if node.part == "family" else visit.task.number
    return int(getattr(evaluation.placements[visit.task], node.part))


def _changeover_start(task: Task, evaluation: Evaluation) -> int:
    if task not in evaluation.placements:
        return 0
    starts = [evaluation.placements[task].start]
    for resource in task.possible_resources():
        if resource.has_changeover_work() and task in evaluation.places(resource):
            group = evaluation.groups(resource)[evaluation.places(resource)[task]]
            begin = evaluation.work_starts(resource).get(group)
            starts += [begin] if begin is not None and group.visits[0].task is task else []
    return min(starts)
