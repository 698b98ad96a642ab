"""The facts, in terms of a model's own tasks and resources."""

from __future__ import annotations

from csl.compiler.mentions import nodes_in, tasks_in
from csl.compiler.placement import held_in
from csl.model import expressions as ex
from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.flat import Change, Duration, FlatModel, Limit, Resource, Task
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import Facts, ScheduledTask, Solution
from csl.model.source import Span
from csl.model.working_time import Spans
from csl.solving.timetable.reading import Reading, mode_position
from csl.verify import resources as checks
from csl.verify.violation import Violations
from csl.verify.working_time import turns_of

_MOST_WARNINGS = 20


class History:
    """`reading` has only what had been done by `now`. `values` are those of the old solution.

    `running` has the work that each unfinished task has left, and `holds` what each task has held.
    """

    def __init__(self, model: FlatModel, facts: Facts, values: Solution) -> None:
        self.model, self.now, self.span = model, facts.now, Span.named("the actuals")
        self._broken: list[Diagnostic] = []
        self.done = {x: facts.done[x.name] for x in model.tasks if x.name in facts.done}
        self.running = {x: facts.remaining[x.name] for x in self.done if x.name in facts.remaining}
        self.reading = reading = Reading(model, Solution(values.values))
        for task, at in self.done.items():
            if task.spans is not None or (task.modes and mode_position(task, at.mode) is None):
                message = f"the facts have {task.name} in a form that the model no longer has"
                raise ModelError(message, task.span, "list it again with --actuals")
            reading.put(task, _as_worked(at))
        for task in [x for x in reading.placements if x.spans is not None]:
            del reading.placements[task]
        self.holds = {task: held_in(task, at) for task, at in self.done.items()}
        self.last, self.beginnings = self._last_on_each(), self._beginnings_needed()

    @property
    def warnings(self) -> list[Diagnostic]:
        more = len(self._broken) - _MOST_WARNINGS
        last = Diagnostic(f"what has happened also breaks {more:,} more", None, None, "warning")
        return self._broken[:_MOST_WARNINGS] + [last] * (more > 0)

    def warn(self, what: str, span: Span | None) -> None:
        self._broken.append(Diagnostic(f"what has happened breaks {what}", span, None, "warning"))

    def worked(self, task: Task) -> Spans:
        return self.reading.placements[task].pieces

    def work_on(self, resource: Resource) -> list[tuple[Spans, Number]]:
        """The spans of each task's work on it so far, with the amount."""
        holds = self.holds.items()
        work = [(self.worked(task), held[resource]) for task, held in holds if resource in held]
        turns = (turn for task in self.done for turn in turns_of(task, self.reading))
        return work + [([turn[1:]], resource.one) for turn in turns if turn.resource is resource]

    def changes_of(self, task: Task) -> tuple[Change, ...]:
        mode = task.modes[self.reading.placements[task].mode] if task.modes else None
        return task.changes + mode.changes if mode else task.changes

    def fixed_task(self, like: Task, name: str, start: int, end: int, number: int) -> Task:
        task = Task(name, like.span, False, Duration(end - start, end - start, like.span))
        task.family, task.families, task.number = like.family, like.families, number
        task.add_limit(Limit(False, start, self.span))
        task.add_limit(Limit(True, end, self.span))
        return task

    def check_resources(self) -> None:
        """Warns of each resource that the facts overload."""
        past, found = self.reading, Violations()
        users: dict[Resource, list[tuple[Task, Number]]] = {}
        for task, held in self.holds.items():
            for resource, amount in held.items():
                users.setdefault(resource, []).append((task, amount))
        for resource, own in users.items():
            faults = len(found)
            checks.check_load(resource, checks.Capacity.of(resource, past), own, (), past, found)
            if len(found) == faults:
                checks.check_changeovers(resource, past, found)
        for fault in found:
            self.warn(f"a resource's limits: {fault.message}", fault.span)

    def _last_on_each(self) -> dict[Resource, Task]:
        """The finished task from which the next changeover of a resource starts."""
        visits = [
            (task in self.running, self.done[task].end or 0, task.number, resource, task)
            for task, held in self.holds.items()
            for resource in held
            if resource.changeovers and (task in self.running or self.reading.occupied(task))
        ]
        last = {resource: task for *_, resource, task in sorted(visits, key=lambda x: x[:3])}
        return {resource: task for resource, task in last.items() if task not in self.running}

    def _beginnings_needed(self) -> dict[Task, Task]:
        """A task at the real start of a running one, where a number cannot stand for that."""
        model = self.model
        terms = [x.holds for x in model.rules] + [x.value for x in model.objectives]
        terms += [x.value for x in model.costs]
        orders = [x for x in nodes_in(terms, set()) if type(x) is ex.SameOrder]
        needed = {*tasks_in(orders, set()), *(x for task in model.tasks for x in task.spans or ())}
        return {
            task: self.fixed_task(
                task, f"the start of {task.name}", start, start, len(model.tasks) + n
            )
            for n, task in enumerate(filter(needed.__contains__, self.running))
            for start in [self.done[task].start or 0]
        }


def _as_worked(at: ScheduledTask) -> ScheduledTask:
    """A task that is running may have been at a break since its last piece."""
    return (
        replaced(at, end=at.pieces[-1][1] if at.pieces else at.start)
        if at.pieces is not None
        else at
    )
