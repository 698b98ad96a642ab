"""The values of expressions in a schedule that changes."""

from __future__ import annotations

from collections import defaultdict

from csl.model import expressions as ex
from csl.model.expressions import Expr
from csl.model.flat import FlatModel, Task
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.verify.evaluation import Evaluation, Placement
from csl.verify.placing import place
from csl.verify.violation import Violations


class Reading(Evaluation):
    """It owns a copy of the solution. A variable that has no value counts as its least."""

    def __init__(self, model: FlatModel, solution: Solution) -> None:
        own = replaced(solution, values=dict(solution.values), tasks=dict(solution.tasks))
        placed = place(model, own, Violations())
        super().__init__({}, placed.placements, own)
        self._variables = placed.known
        for variable in model.variables:
            if variable not in self._variables:
                is_ranged = isinstance(variable, ex.IntVariable) and variable.domain
                least = variable.domain[0] if is_ranged else 0  # type: ignore[union-attr]
                self._variables[variable] = least
                own.values[variable.name] = ex.shown_value(variable, least)
        self._has_sequences = any(resource.changeovers for resource in model.resources)
        self.spanning: defaultdict[Task, list[Task]] = defaultdict(list)  # those that span each
        for task in model.tasks:
            for part in task.spans or ():
                self.spanning[part].append(task)

    def at(self, task: Task) -> ScheduledTask:
        return self.solution.tasks[task.name] if task in self.placements else ScheduledTask(False)

    def put(self, task: Task, at: ScheduledTask) -> None:
        """Tasks that span it follow."""
        self.solution.tasks[task.name] = at
        if at.present:
            self.placements[task] = _placement(task, at, self.placements.get(task))
        else:
            self.placements.pop(task, None)
        self.known.clear()
        if self._has_sequences:
            for cached in (self.groups, self.gaps, self.places, self.work_starts):
                cached.cache_clear()
        for whole in self.spanning.get(task, ()):
            self.put(whole, self._over_parts(whole))

    def _over_parts(self, task: Task) -> ScheduledTask:
        parts = [self.placements[x] for x in task.spans or () if x in self.placements]
        if not parts:
            return ScheduledTask(False)
        old = self.solution.tasks.get(task.name) or ScheduledTask(True)
        start, end = min(x.start for x in parts), max(x.end for x in parts)
        return replaced(old, present=True, start=start, end=end, pieces=None)

    def _number(self, node: Expr) -> Number:
        return self._variables[node] if type(node) is ex.IntVariable else super()._number(node)

    def _truth(self, node: Expr) -> bool:
        is_variable = type(node) is ex.BoolVariable
        return bool(self._variables[node]) if is_variable else super()._truth(node)


def pieces_of(at: ScheduledTask) -> list[tuple[int, int]]:
    """The spans in which a present task works."""
    start, end = at.start or 0, at.end or 0
    return at.pieces or [(start, end)] * (start < end)


def mode_position(task: Task, label: object) -> int | None:
    return next((n for n, x in enumerate(task.modes or ()) if str(x.label) == str(label)), None)


def _placement(task: Task, at: ScheduledTask, old: Placement | None) -> Placement:
    is_same_mode = old and task.modes and task.modes[old.mode].label == at.mode
    mode = old.mode if old and is_same_mode else mode_position(task, at.mode) or 0
    pieces = pieces_of(at)
    return Placement(at.start or 0, at.end or 0, sum([b - a for a, b in pieces]), mode, pieces)
