"""A model in which some tasks have only the choices that they are told to keep.

A rule says the same, but a search then has to find that out for itself.
"""

from __future__ import annotations

from collections.abc import Mapping

from csl.compiler.normal.copying import Copier
from csl.compiler.normal.rewriting import Rewriter
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel, Period, Resource, Task, Use
from csl.model.record import replaced
from csl.model.solution import ScheduledTask
from csl.solving.timetable.reading import mode_position


def narrowed(
    model: FlatModel, kept: Mapping[Task, ScheduledTask], periods: Mapping[Resource, list[Period]]
) -> Copier:
    """What copies the model with those choices, and with other `periods` for some resources."""
    tasks = {task: _with_choices(task, at) for task, at in kept.items()}
    return Copier(model, _Choices(kept, tasks), tasks, periods)


def _with_choices(task: Task, at: ScheduledTask) -> Task:
    position = mode_position(task, at.mode)
    if task.modes and position is None:
        return task
    mode = task.modes[position or 0] if task.modes else None
    lines = task.uses + mode.uses if mode else task.uses

    def picked(uses: tuple[Use, ...]) -> tuple[Use, ...]:
        return tuple(_picked(use, lines, at) for use in uses)

    return replaced(
        task, uses=picked(task.uses), modes=mode and [replaced(mode, uses=picked(mode.uses))]
    )


def _picked(use: Use, lines: tuple[Use, ...], at: ScheduledTask) -> Use:
    """A line has only its resource, if no other line could be the one that holds that."""
    held = tuple(resource for resource in use.resources if resource.name in at.uses)
    is_plain = use.number is None and not use.takes_turns and type(use.amount) is int
    if is_plain and len(held) == 1 == sum(held[0] in other.resources for other in lines):
        return use._replace(resources=held)
    return use


class _Choices(Rewriter):
    def __init__(self, kept: Mapping[Task, ScheduledTask], tasks: Mapping[Task, Task]) -> None:
        super().__init__()
        self._kept, self._tasks = kept, tasks

    def rewrite(self, node: Expr) -> Term:
        match node:
            case ex.TaskValue(part="mode") if self._is_narrowed(node.task):
                return mode_position(node.task, self._kept[node.task].mode) or 0
            case ex.Held() if self._is_narrowed(node.task):
                lines = [
                    x
                    for x in self._tasks[node.task].possible_uses()
                    if node.resource in x.resources
                ]
                is_sure = all(
                    len(x.resources) == 1 and x.number is None and not x.takes_turns for x in lines
                )
                amounts = [x.amount for x in lines if isinstance(x.amount, int)]
                if is_sure and len(amounts) == len(lines):
                    return sum(amounts)
        return self.rebuild(node)

    def _is_narrowed(self, task: Task) -> bool:
        return self._tasks.get(task, task) is not task
