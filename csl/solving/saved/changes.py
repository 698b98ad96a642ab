"""How one solution differs from another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from csl.model.flat import FlatModel
from csl.model.numbers import Reported, reported
from csl.model.solution import Move, Result, ScheduledTask, Solution, ValueChange
from csl.solving.analysis.findings import broken_in
from csl.solving.timetable.reading import Reading


def note_changes(result: Result, old: Solution) -> None:
    result.changes = list(_moves(old.tasks, result.tasks))
    result.changed_values = [
        ValueChange(name, old.values.get(name), result.values.get(name))
        for name in {**result.values, **old.values}
        if str(old.values.get(name)) != str(result.values.get(name))
        and old.values.get(name) != result.values.get(name)
    ]


def note_costs(result: Result, old: Solution, model: FlatModel) -> None:
    """The old costs are worked out anew if the old solution is whole, and are else its own."""
    reading = Reading(model, old)
    has_tasks = all(
        task in reading.placements or old.tasks.get(task.name) == ScheduledTask(False)
        for task in model.tasks
    )
    costs: dict[str, Reported] = old.costs
    if has_tasks and all(variable.name in old.values for variable in model.variables):
        costs = {name: reported(reading.value(value)) for name, value in model.costs}
        result.old_objectives = [reported(reading.value(goal.value)) for goal in model.objectives]
    result.old_costs = costs
    before = (
        [x._replace(weight=0) for x in broken_in(model, reading.solution)] if result.broken else []
    )
    result.newly_broken = [x for x in result.broken or () if x._replace(weight=0) not in before]


def _has_other_turns(was: ScheduledTask, now: ScheduledTask) -> bool:
    return bool(was.turns) and sorted(was.turns or ()) != sorted(now.turns or ())


def _moves(old: Mapping[str, ScheduledTask], new: Mapping[str, ScheduledTask]) -> Iterator[Move]:
    def essence(task: ScheduledTask) -> tuple[object, ...]:
        return task.present, task.start, task.end, str(task.mode)

    for name in {**new, **old}:
        was, now = old.get(name), new.get(name)
        if not (was and now):
            if any(task and task.present for task in (was, now)):
                yield Move(name, was, now)
        elif (
            essence(was) != essence(now)
            or (was.uses and was.uses != now.uses)
            or _has_other_turns(was, now)
        ):
            yield Move(name, was, now)
